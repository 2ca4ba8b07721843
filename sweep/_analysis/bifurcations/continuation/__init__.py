"""Numerical continuation: branches of cycles along one parameter, and curves of bifurcations in a plane of two."""
