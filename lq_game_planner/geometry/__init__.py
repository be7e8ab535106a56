"""The field: all that a vehicle must keep out of. ``field.Field`` answers every question on it."""
