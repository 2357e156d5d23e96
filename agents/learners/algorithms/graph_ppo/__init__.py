"""``graph-ppo``: one graph network that decides the whole slot, for any model and any size."""
