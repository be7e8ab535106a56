"""Odometry, checked against physics. The nodes and the replay both read it through ``Track``."""
