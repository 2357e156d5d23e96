"""Users that share subcarriers and one server, and offload a part of their tasks (Yu et al.)."""
