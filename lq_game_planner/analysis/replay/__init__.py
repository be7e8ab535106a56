"""What happened in a recorded flight, and what it cost."""
