"""The tests on which an outcome rests. Each reads the state record, and knows nothing of how the others decide."""
