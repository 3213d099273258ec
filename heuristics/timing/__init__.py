"""When tasks can start and end, under every rule: a schedule as a graph that changes ripple through."""
