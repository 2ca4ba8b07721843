"""What the kinds of figure share: the selection of points, maps, marks, colours and words."""
