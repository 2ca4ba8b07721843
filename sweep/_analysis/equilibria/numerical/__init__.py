"""Equilibria by Newton's method, where algebra cannot find them."""
