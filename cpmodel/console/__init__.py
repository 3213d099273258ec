"""What the command line needs between its flags and the public API. Importing it loads nothing heavy."""
