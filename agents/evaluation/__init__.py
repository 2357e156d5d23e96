"""Naming a policy, playing its episodes and computing statistics."""
