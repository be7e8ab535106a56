"""Thin ROS 2 wrappers: messages in, ``flight`` called, messages out."""
