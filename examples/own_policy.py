"""Your own policy, beside the baselines.

python examples/own_policy.py
mec-gym --plugin examples/own_policy.py evaluate EnergyHarvesting --policy threshold
"""

import numpy as np

import agents
import baselines
from mec_gym.extend import LOCAL, OFFLOAD
from mec_gym.models.energy_harvesting.types import Decision


def threshold(config, state, *, min_snr=10.0):
    """Offload where 0.15 W gives a decent SNR. Arrays have a leading batch axis."""
    power_w = np.full(state.battery_j.shape, 0.15)
    snr = power_w * state.gain.max(axis=2) / config.noise_w
    return Decision(
        mode=np.where(snr >= min_snr, OFFLOAD, LOCAL),
        server=state.gain.argmax(axis=2),
        frequency_hz=np.full_like(power_w, config.max_frequency_hz / 2),
        power_w=power_w,
    )


# Each knob is tuned on validation episodes, unless it is given as an option.
baselines.register(
    "EnergyHarvesting", "threshold", threshold, knobs={"min_snr": baselines.Knob(0.1, 1e3)}
)

if __name__ == "__main__":
    for row in agents.evaluate("EnergyHarvesting", ["threshold", "lodco"], episodes=2):
        print(f"{row['policy']}: {row['gap']:.1%} above the bound")
