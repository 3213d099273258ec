"""A first schedule for any instance: whenever a machine is free, it takes the most urgent task that waits."""
