"""The parts of the interval model, one for each kind of rule."""
