"""An application whose tasks depend on each other."""
