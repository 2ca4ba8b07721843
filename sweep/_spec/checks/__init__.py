"""Checks of a whole spec, for values that would not have the effect that they seem to have."""
