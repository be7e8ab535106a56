"""Between the nodes' topics and an autopilot's: what all links share, and their translations."""
