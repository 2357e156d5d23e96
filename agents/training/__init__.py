"""One run: learning, validating, logging and checkpoints."""
