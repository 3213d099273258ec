"""The searches for throughput, which work period by period on a `Grid`."""
