"""Branch and bound on a small 0-1 model, where every task is worth the same."""
