"""Khan et al., "Energy Efficient Computation Offloading Mechanism in Multi-Server Mobile Edge
Computing: An Integer Linear Optimization Approach", Figures 4 to 7, on the preset ``paper``.

Its text gives neither the number of slots nor the distances of Figure 7, so both are ours.
"""

import numpy as np

from agents.experiments.reproduce.lab import Lab
from agents.report.panel import Panel
from baselines.energy_harvesting.lodco import target_battery_j
from mec_gym import make_model
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.outcome import NO_TASK, OFFLOAD

_ENV = "EnergyHarvesting"
_POLICIES = ("lodco", "lodco-epsilon-greedy", "lodco-genetic")
#: A little more than the batteries take to settle. Figures 5 and 6 end here and Figure 7 starts.
_SLOTS = 200


def _cost(lab: Lab, cost: Array) -> None:
    """`cost` is ``(episodes, slots, devices)``."""
    each = 1e3 * cost.mean(axis=(0, 2))
    slots = np.arange(1, len(each) + 1)
    so_far = each.cumsum() / slots
    series = {"in the slot": (slots, each), "mean so far": (slots, so_far)}
    panel = Panel("time (slots)", "cost per device (ms)", series)
    lab.figure("figure-4", "Khan et al., Figure 4: the cost of lodco", panel)
    first, _, third, last = (part.mean() for part in np.array_split(each, 4))
    start = each[:10].mean()
    settles = last < first and abs(last / third - 1) < 0.1
    lab.claim(
        "Figure 4",
        "the mean cost starts at 0.9e-3, then falls to a stable level",
        f"it starts at {start:.2f}e-3 and settles at {last:.2f}e-3",
        settles and abs(start / 0.9 - 1) < 0.1,
        settles,
    )


def _batteries(lab: Lab, battery_mj: Array) -> None:
    """`battery_mj` is ``(episodes, slots, devices)``."""
    target_mj = 1e3 * target_battery_j(make_model(_ENV, "paper").config)
    slots, devices = np.arange(1, _SLOTS + 1), np.arange(1, battery_mj.shape[2] + 1)
    series = {f"device {n}": (slots, battery_mj[0, :_SLOTS, n - 1]) for n in devices}
    series["target θ"] = (slots, np.full(_SLOTS, target_mj))
    panel = Panel("time (slots)", "battery (mJ)", series)
    lab.figure("figure-5", "Khan et al., Figure 5: the batteries in one episode", panel)
    mean_mj = battery_mj.mean(axis=(0, 2))
    level_mj = mean_mj[_SLOTS:].mean()
    settled = int(np.argmax(mean_mj >= 0.95 * level_mj)) + 1
    near = abs(level_mj / target_mj - 1) < 0.1
    lab.claim(
        "Figure 5",
        "the batteries settle near the target between slots 125 and 150",
        f"the mean comes within 5% of its final {level_mj:.2f} mJ in slot {settled}; the target "
        f"is {target_mj:.2f} mJ",
        near and 125 <= settled <= 150,
        near,
    )
    means_mj = battery_mj[:, :_SLOTS].mean(axis=(0, 1))
    panel = Panel(
        "device (number)", "mean battery (mJ)", {"lodco": (devices, means_mj)}, kind="bar"
    )
    lab.figure("figure-6", f"Khan et al., Figure 6: the first {_SLOTS} slots", panel)
    lab.claim(
        "Figure 6",
        "every device's mean battery is between 1.7 and 2.1 mJ",
        f"{means_mj.min():.2f} to {means_mj.max():.2f} mJ over the first {_SLOTS} slots; "
        f"{mean_mj.mean():.2f} mJ over {len(mean_mj):,}",
        1.7 <= means_mj.min() <= means_mj.max() <= 2.1,
        np.ptp(means_mj) < 0.2 * means_mj.mean(),
    )


def _offloaded(outcomes: Outcome) -> float:
    served = (outcomes["mode"] == OFFLOAD) & ~outcomes["failed"]
    return float(100 * served.sum() / (outcomes["mode"] != NO_TASK).sum())


def _distances(lab: Lab, episodes: int, slots: int) -> None:
    distances_m = range(20, 141, 60 if lab.quick else 20)
    percent: dict[str, list[float]] = {policy: [] for policy in _POLICIES}
    energy_uj: dict[str, list[Array]] = {policy: [] for policy in _POLICIES}
    from_empty = []
    for most_m in lab.each("Figure 7", distances_m):
        for policy in _POLICIES:
            played = lab.play(
                _ENV, policy, episodes, preset="paper", distance_m=(1, most_m), episode_steps=slots
            )
            outcomes = {name: values[:, _SLOTS:] for name, values in played.outcomes.items()}
            percent[policy].append(_offloaded(outcomes))
            if policy == "lodco" and most_m <= 80:
                from_empty.append(_offloaded(played.outcomes))
            energy_uj[policy].append(1e6 * outcomes["energy_j"].mean(axis=(1, 2)))
    x_label = "greatest distance to a server (m)"
    shares = {name: (distances_m, values) for name, values in percent.items()}
    energies = {name: (distances_m, np.mean(values, 1)) for name, values in energy_uj.items()}
    lab.figure(
        "figure-7",
        "Khan et al., Figure 7: three algorithms against distance",
        Panel(x_label, "tasks offloaded (%)", shares),
        Panel(x_label, "energy per device and slot (µJ)", energies),
    )
    ours = percent["lodco"]
    falls = all(values[-1] < values[0] for values in percent.values())
    lab.claim(
        "Figure 7",
        "the offloaded share falls with distance, from 97.9% to 87%",
        f"once charged, {ours[0]:.1f}% within {distances_m[0]} m, {max(ours):.1f}% within "
        f"{distances_m[np.argmax(ours)]} m and {ours[-1]:.1f}% within {distances_m[-1]} m",
        (np.diff(ours) < 0).all() and abs(ours[0] - 97.9) < 2 and abs(ours[-1] - 87) < 2,
        falls,
    )
    lab.claim(
        "Figure 7, from empty",
        "the same, read for whole episodes at about the paper's 60 m",
        f"from empty batteries, {from_empty[0]:.1f}% within 20 m and {from_empty[-1]:.1f}% "
        "within 80 m",
        abs(from_empty[0] - 97.9) < 2 and abs(from_empty[-1] - 87) < 2,
        from_empty[-1] < from_empty[0],
    )
    exact, genetic = (np.mean(energy_uj[name], axis=0) for name in ("lodco", "lodco-genetic"))
    saving = 100 * (1 - exact / genetic)
    error = 2 * saving.std(ddof=1) / np.sqrt(episodes)
    lab.claim(
        "Section 6.2",
        "the integer program takes less energy than the genetic search",
        f"{exact.mean():.2f} against {genetic.mean():.2f} µJ a device and slot, a saving of "
        f"{saving.mean():.3f} ± {error:.3f}%",
        saving.mean() > max(error, 1),
        saving.mean() > error,
    )


def run(lab: Lab) -> None:
    episodes, slots = (3, 300) if lab.quick else (20, 1000)
    for _ in lab.each("Figures 4 to 6", [_ENV]):
        played = lab.play(_ENV, "lodco", episodes, preset="paper", episode_steps=slots)
        _cost(lab, played.outcomes["cost"])
        _batteries(lab, 1e3 * played.states.battery_j)
    _distances(lab, max(episodes // 2, 2), slots)
