"""Following orbits of autonomous equations, from one return to the next, until it is clear where each is heading."""
