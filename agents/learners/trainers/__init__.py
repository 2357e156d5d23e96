"""What a run drives: the protocol, and its adapters for Stable-Baselines3 and for plain classes."""
