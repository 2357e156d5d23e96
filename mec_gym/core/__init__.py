"""The Gymnasium layer, written once for every system model."""
