"""What is found by changing something: more capacity, or a task that is brought in."""
