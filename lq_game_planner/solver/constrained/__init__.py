"""Homing games with limits: a compiled evaluator of one tree, and a search that spends few."""
