"""What the tests share: stand-in vehicles, independent solvers, games and bags."""
