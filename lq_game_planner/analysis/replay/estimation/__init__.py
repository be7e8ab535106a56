"""Replay from odometry alone: where each game lies in a bag, and what was believed in it."""
