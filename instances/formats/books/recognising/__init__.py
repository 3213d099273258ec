"""What each sheet and column of a book is, by evidence. Where that leaves two readings, a question."""
