"""A replayed game as text, as an HTML report, and as an animation."""
