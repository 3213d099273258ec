"""When tasks can start and end, under every rule: a schedule as a graph, and changes that ripple through it."""
