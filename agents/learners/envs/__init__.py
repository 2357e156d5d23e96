"""What a learner steps: the ``VecEnv``, a run's environments, and groups of drawn parameters."""
