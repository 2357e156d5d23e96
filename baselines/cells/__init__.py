"""What the single-cell and the multi-cell policies share."""

ONE_SLOT = (
    "optimal is the best decision for each slot alone. Where batteries drain within an episode, "
    "a policy that saves energy can cost less."
)
