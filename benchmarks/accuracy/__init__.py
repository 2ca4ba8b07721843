"""Labels of the built-in models, checked against closed forms and SciPy. Run it as `python -m benchmarks.accuracy`."""
