"""Parameter sweeps for epidemic models."""
