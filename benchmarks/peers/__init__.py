"""The solvers that are not among cpmodel's own methods, used as a competent user would."""
