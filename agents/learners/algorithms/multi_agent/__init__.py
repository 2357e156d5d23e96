"""Learners with one agent a device. Each acts on its own PettingZoo observation alone."""
