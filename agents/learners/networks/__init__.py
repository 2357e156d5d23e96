"""The torch modules of the shipped agents, as Stable-Baselines3 policies."""
