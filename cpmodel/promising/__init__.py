"""When an order can be done that is in the book, and not yet in the schedule."""
