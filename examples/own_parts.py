"""Your own channel, arrival and harvest models.

    python examples/own_parts.py
    mec-gym --plugin examples/own_parts.py evaluate EnergyHarvesting \\
        --set channel_model=own_parts:rician --set arrival_model=own_parts:bursts

A part draws for all copies of a batch at once, and only from ``slot.random``.
"""

import numpy as np

import agents
from mec_gym.extend import Slot


def rician(slot: Slot) -> np.ndarray:
    """Gains with a line of sight that is four times as strong as the scattered paths."""
    scattered = (slot.random.normal(slot.shape) + 1j * slot.random.normal(slot.shape)) / np.sqrt(10)
    return 1e-4 * slot.distance_m**-4 * np.abs(np.sqrt(0.8) + scattered) ** 2


def bursts(slot: Slot) -> dict[str, np.ndarray]:
    """Each device is busy or quiet, and switches once in twenty slots on average."""
    draw = slot.random.uniform(shape=slot.shape)
    busy = slot.memory["busy"] ^ (draw < 0.05) if slot.index else draw < 0.5
    slot.memory["busy"] = busy
    return {"has_task": busy}


def vibration(slot: Slot) -> np.ndarray:
    """Joules from a machine that runs for 50 slots and rests for 50."""
    running = slot.index // 50 % 2 == 0
    return running * slot.random.uniform(40e-6, 60e-6, slot.shape)


if __name__ == "__main__":
    parts = {"channel_model": rician, "arrival_model": bursts, "harvest_model": vibration}
    for row in agents.evaluate("EnergyHarvesting", ["lodco", "battery-price"], episodes=2, **parts):
        print(f"{row['policy']}: {row['gap']:.1%} above the bound")
