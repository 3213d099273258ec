"""What is read off the schedule: what holds tasks back, their waits and floats, and the loads."""
