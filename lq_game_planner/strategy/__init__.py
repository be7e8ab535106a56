"""What each player decides at a step."""
