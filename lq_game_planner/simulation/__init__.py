"""Simulated vehicles: point masses, rotorpy, and the Gazebo world."""
