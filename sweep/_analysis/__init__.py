"""The mathematics of a model: R0, equilibria, where orbits end, bifurcations and sensitivity."""
