"""Where results go: the dataset's layout, a Zarr store written tile by tile, and the same in memory."""
