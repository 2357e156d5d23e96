"""Tasks that wait in queues across slots (Tang and Wong)."""
