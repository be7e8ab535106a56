"""What a game is, and how game files are read and checked."""
