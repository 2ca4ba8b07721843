"""Equilibria by exact elimination, where the equations are algebraic."""
