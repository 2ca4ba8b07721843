"""What people read: figures, the report, the viewer, exported tables, and the texts of `info` and `model`."""
