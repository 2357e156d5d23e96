"""One device with a list of tasks and an energy budget (El Ghmary et al.)."""
