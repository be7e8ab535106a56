"""One vehicle: estimation, tracking and the safety filter."""
