"""What the single-cell and the multi-cell policies share."""
