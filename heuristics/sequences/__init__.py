"""The general search: annealing on the sequence of every resource, for any rule and any objective."""
