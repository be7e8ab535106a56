"""One vehicle: its frames, its odometry, its commands and its safety limits."""
