"""The basic reproduction number: new infections, the disease-free state, the next-generation matrix."""
