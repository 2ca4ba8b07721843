"""Expression graphs as lane instructions, for kernels that are specialised for a model."""
