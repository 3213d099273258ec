"""A planner's own workbook: sheets → steps in minutes → an instance, and an account of how it was read."""
