"""One folder a system model."""
