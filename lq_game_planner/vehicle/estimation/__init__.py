"""The state, from odometry that is checked against physics. The replay shares ``Track``."""
