"""A proof of how low the value of a game can be."""
