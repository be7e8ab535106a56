"""Stands in for the package of that name; see carried.py."""
