"""Figures. `figure` picks a kind and saves it; each kind draws on the axes that it is given."""
