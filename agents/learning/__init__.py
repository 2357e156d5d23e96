"""Everything that needs torch: the Stable-Baselines3 environments, learners and agents."""
