"""Compiled numerical kernels behind `sweep`. Nothing here is public API."""
