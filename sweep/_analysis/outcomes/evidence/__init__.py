"""The tests on which an outcome rests, with a file for each kind of ending."""
