"""Orbits in the logarithms of the states that can come near zero, in which a cycle through any trough is smooth."""
