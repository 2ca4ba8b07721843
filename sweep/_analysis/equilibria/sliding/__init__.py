"""Pseudo-equilibria, which lie on the boundary of a condition on the states."""
