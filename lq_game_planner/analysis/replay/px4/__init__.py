"""Replay from what PX4 itself recorded: its ULogs, or its own topics in a bag."""
