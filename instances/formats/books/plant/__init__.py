"""From the sheets of machines, people, hours, changeovers and stock to resources and their rules."""
