"""A fixed list of problems, and one score over them that papers can cite."""
