"""Why tasks are left out, what more capacity would buy, and why there is no schedule."""
