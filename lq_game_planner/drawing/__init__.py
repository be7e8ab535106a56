"""Pictures of plans and flights, and their colours."""
