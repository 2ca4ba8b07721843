"""Bifurcations of equilibria, bracketed along the grid lines of a sweep."""
