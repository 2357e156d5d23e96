"""Why a task failed."""

#: The reasons, by their code in ``info["failure"]``.
FAILURES = (
    "",
    "dropped",
    "deadline",
    "energy",
    "server full",
    "channel taken",
    "interference",
    "out of range",
)
SERVED, DROPPED, DEADLINE, ENERGY, SERVER_FULL, CHANNEL_TAKEN, INTERFERENCE, OUT_OF_RANGE = range(8)
