"""Battery-aware devices in one cell, each on a channel of its own (Zhang et al.)."""
