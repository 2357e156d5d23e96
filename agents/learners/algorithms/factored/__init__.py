"""PPO and DQN on the raw track, where an action has an entry for each device and server."""
