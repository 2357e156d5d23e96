"""What exists only to help an agent: the features and actions of one task's turn."""
