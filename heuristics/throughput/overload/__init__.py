"""The search that lets capacities overflow, at a rising price."""
