"""Validated parameters: their units, their limits and the parts that a user swaps in."""
