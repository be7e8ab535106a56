"""Obstacles as seen from above: distances from them, and the shortest ways round them."""
