"""Radio and CPU formulas, as scalar kernels that the models and the baselines share."""
