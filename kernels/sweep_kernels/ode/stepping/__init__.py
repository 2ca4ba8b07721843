"""The integrator's Numba code, from one stage of a step to the loop that refills the lanes."""
