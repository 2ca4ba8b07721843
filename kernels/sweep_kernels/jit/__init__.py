"""The code that Numba compiles. It is imported only when the kernel cache misses."""
