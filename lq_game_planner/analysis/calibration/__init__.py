"""Measuring a vehicle's velocity loop from a recorded flight."""
