"""The examples and claims of four papers, and the means to put them to the engine. `papers.py` runs them."""
