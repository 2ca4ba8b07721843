"""Bifurcations of cycles, timed and checked against AUTO-07p. Run it as `python -m benchmarks.continuation`."""
