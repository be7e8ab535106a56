"""What a plan or a flight comes to. Nothing here chooses a command."""
