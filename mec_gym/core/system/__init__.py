"""What a system model is: its observation, actions, turns, outcome and episodes."""
