"""What the single-cell and the multi-cell model share (Zhang et al.)."""
