"""A game flown on a vehicle: the state machine, a controller for each role, and the record."""
