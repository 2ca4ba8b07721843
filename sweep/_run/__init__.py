"""Running a sweep: from a spec to a layout, and from tiles to stored results."""
