"""A game flown on a vehicle: its phases, its schedule and its record."""
