"""Monte Carlo studies on the game's own dynamics."""
