"""Replay from the planner's record: parsing it, finding its odometry, and auditing it."""
