"""A system of equations as graphs: its break points, events, switches, troughs and Jacobian."""
