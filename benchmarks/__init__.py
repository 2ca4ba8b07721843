"""Speed, as ratios to other solvers in one run at equal achieved error. Run `python -m benchmarks --help`."""
