"""Battery-aware devices in small cells that reuse the same channels (Zhang et al.)."""
