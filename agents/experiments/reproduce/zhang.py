"""Zhang et al., "Energy-Latency Tradeoff for Energy-Aware Offloading in Mobile Edge Computing
Networks" (2017): Figures 2 to 8, on the preset ``paper``.

The paper does not say what becomes of a task that no option serves. Here it fails and uses nothing,
so a slot's energy and latency are the mean of its served tasks times the number of devices.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from agents.experiments.reproduce.lab import Lab
from agents.report.panel import Panel
from mec_gym import make_model
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.outcome import OFFLOAD

#: A policy and the keywords of `Lab.play`.
Scheme = tuple[str, dict[str, Any]]
#: For each scheme, each measure along a sweep.
Curves = dict[str, dict[str, Array]]

_AXES = {
    "energy": "energy of a slot (J)",
    "latency": "summed latency of a slot (s)",
    "cost": "cost of a slot",
    "failed": "failed tasks (%)",
    "offloaded": "offloaded tasks (%)",
}
_FIXED: dict[str, dict[str, Any]] = {
    f"w = {w}": {"battery_aware": False, "latency_preference": w} for w in (0.2, 0.5, 0.8)
}
_SLOT: dict[str, Any] = {"preset": "paper", "episode_steps": 1}


def _sweep(
    lab: Lab, env: str, schemes: Mapping[str, Scheme], name: str, values: Sequence[int], slots: int
) -> Curves:
    curves = {}
    for label in lab.each(f"{env} against {name}", schemes):
        policy, settings = schemes[label]
        rows = []
        for value in values:
            keywords = {**_SLOT, **settings, name: value}
            played = lab.play(env, policy, slots, **keywords).outcomes
            served, devices = ~played["failed"], played["cost"].shape[-1]
            rows.append(
                [
                    devices * played["energy_j"][served].mean(),
                    devices * played["latency_s"][served].mean(),
                    devices * played["cost"].mean(),
                    100 * played["failed"].mean(),
                    100 * (played["mode"] == OFFLOAD).mean(),
                ]
            )
        curves[label] = dict(zip(_AXES, np.transpose(rows), strict=True))
    return curves


def _panels(curves: Curves, x_label: str, x: Sequence[Any], *measures: str) -> list[Panel]:
    return [
        Panel(x_label, _AXES[measure], {label: (x, c[measure]) for label, c in curves.items()})
        for measure in measures or ("energy", "latency", "cost", "failed")
    ]


def _below(lab: Lab, source: str, says: str, curves: Curves, *orders: tuple[str, str, str]) -> None:
    """Claim that each (measure, lower scheme, higher scheme) is in that order at every point."""
    ratios = [curves[low][measure] / curves[high][measure] for measure, low, high in orders]
    got = "; ".join(
        f"{measure}: {low} is {ratio.mean():.2f} × {high}"
        for (measure, low, high), ratio in zip(orders, ratios, strict=True)
    )
    lab.claim(source, says, got, np.max(ratios) < 1, np.mean(ratios, axis=1).max() < 1)


def _weightings(policy: str) -> dict[str, Scheme]:
    plain: dict[str, Scheme] = {name: (name, {}) for name in (policy, "all-local", "all-offload")}
    return plain | {label: (policy, settings) for label, settings in _FIXED.items()}


def _trade_off(lab: Lab, source: str, curves: Curves, ours: str) -> None:
    says = "Less energy than all local, and lower latency than all MEC"
    _below(
        lab, source, says, curves, ("energy", ours, "all-local"), ("latency", ours, "all-offload")
    )
    says = "The battery-aware weight takes less energy than w = 0.8 and less time than w = 0.2"
    _below(lab, source, says, curves, ("energy", ours, "w = 0.8"), ("latency", ours, "w = 0.2"))
    says = "Lower cost than all local and all MEC"
    _below(lab, source, says, curves, ("cost", ours, "all-local"), ("cost", ours, "all-offload"))


def _single_cell(lab: Lab) -> None:
    devices, slots = ((10, 20), 20) if lab.quick else (range(5, 35, 5), 500)
    curves = _sweep(lab, "SingleCell", _weightings("optimal"), "devices_per_cell", devices, slots)
    lab.figure(
        "figure-2",
        "Zhang et al., Figure 2: one cell's energy against latency",
        *_panels(curves, "devices", devices),
    )
    _trade_off(lab, "Figure 2", curves, "optimal")


def _ten_tasks(lab: Lab) -> None:
    slots = 50 if lab.quick else 2000
    played = {
        label: lab.play("SingleCell", "optimal", slots, **_SLOT, **settings)
        for label, settings in {"battery-aware": {}, **_FIXED}.items()
    }
    capacity_j = make_model("SingleCell").config.battery_capacity_j
    charge = played["battery-aware"].states.battery_j / capacity_j
    sends = {label: episodes.outcomes["mode"] == OFFLOAD for label, episodes in played.items()}
    measures = {
        "energy (J)": {label: e.outcomes["energy_j"] for label, e in played.items()},
        "latency (s)": {label: e.outcomes["latency_s"] for label, e in played.items()},
        "offloaded (1) or not (0)": {label: 1 * values for label, values in sends.items()},
    }
    tasks = [f"{k}\n{100 * share:.0f}" for k, share in enumerate(charge[0, 0], 1)]
    panels = [
        Panel(
            "task, and its charge (%)",
            axis,
            {k: (tasks, v[0, 0]) for k, v in bars.items()},
            kind="bar",
        )
        for axis, bars in measures.items()
    ]
    lab.figure("figure-3", "Zhang et al., Figure 3: ten tasks under four weightings", *panels)
    aware, hasty, full, low = sends["battery-aware"], sends["w = 0.8"], charge > 0.8, charge < 0.4
    alike = (aware == hasty)[full].mean()
    lab.claim(
        "Figure 3",
        "A charged device decides as w = 0.8 does; one that is low offloads where w = 0.8 does not",
        f"above 80% charge, {alike:.0%} of decisions agree; below 40%, {aware[low].mean():.0%} of "
        f"tasks are offloaded against {hasty[low].mean():.0%}",
        alike > 0.9 and aware[low].mean() > hasty[low].mean(),
        aware[low].mean() > hasty[low].mean(),
    )
    shares = [sends[label].mean() for label in _FIXED]
    lab.claim(
        "Figure 3",
        "A lower latency weight offloads more tasks",
        ", ".join(f"{share:.0%} at {label}" for label, share in zip(_FIXED, shares, strict=True)),
        shares[0] > shares[1] > shares[2],
        shares[0] > shares[2],
    )


def _battery_life(lab: Lab) -> None:
    episodes, tasks = (4, 100) if lab.quick else (32, 2000)
    capacity_j = make_model("SingleCell").config.battery_capacity_j

    def charge(**settings: Any) -> Array:
        state = {"battery_j": [0.8 * capacity_j, 0.2 * capacity_j]}
        settings |= {"preset": "paper", "devices_per_cell": 2, "episode_steps": tasks}
        played = lab.play("SingleCell", "optimal", episodes, state=state, **settings)
        return 100 * played.states.battery_j.mean(axis=0)[:: tasks // 100] / capacity_j

    # A weight drawn uniformly for each task drains the battery as the mean over fixed ones does.
    weights = lab.each("Battery life", (0.1, 0.3, 0.5, 0.7, 0.9))
    drawn = np.mean([charge(battery_aware=False, latency_preference=w) for w in weights], axis=0)
    curves = {"battery-aware": charge(), "w = 0.8": charge(battery_aware=False), "random w": drawn}
    done = np.arange(0, tasks, tasks // 100)
    panels = [
        Panel("tasks run", "charge (%)", {k: (done, v[:, i]) for k, v in curves.items()}, title)
        for i, title in enumerate(["from 80%", "from 20%"])
    ]
    lab.figure("figure-4", "Zhang et al., Figure 4: the weightings and the battery", *panels)
    aware, fixed, random = (values[0] - values[-1] for values in curves.values())
    got = "it uses {:.2f} × the energy from 80% and {:.2f} × from 20%".format
    says = "The battery-aware weight drains both batteries less than a fixed one"
    lab.claim("Figure 4", says, got(*aware / fixed), (aware < fixed).all())
    says = "A random weight uses less energy than it from 80% charge, and more from 20%"
    lab.claim("Figure 4", says, got(*random / aware), random[0] < aware[0] and random[1] > aware[1])


def _cells(lab: Lab) -> None:
    cells, slots = ((2, 3), 2) if lab.quick else (range(2, 7), 100)
    powers: dict[str, Scheme] = {
        f"{dbm} dBm": ("equal-power", {"options": {"power_w": f"{dbm} dBm"}})
        for dbm in (15, 18, 21)
    }
    speeds: dict[str, Scheme] = {
        hz: ("fixed-frequency", {"options": {"frequency_hz": hz}})
        for hz in ("0.2 GHz", "0.6 GHz", "1 GHz")
    }
    weightings = _weightings("ipdc")
    curves = _sweep(lab, "MultiCell", weightings | powers | speeds, "n_cells", cells, slots)
    for number, title, labels in (
        (5, "energy against latency in several cells", weightings),
        (6, "equal transmit powers", ["ipdc", *powers]),
        (7, "fixed CPU frequencies", ["ipdc", *speeds]),
    ):
        shown = {label: curves[label] for label in labels}
        lab.figure(
            f"figure-{number}",
            f"Zhang et al., Figure {number}: {title}",
            *_panels(shown, "cells", list(map(str, cells))),
        )
    _trade_off(lab, "Figure 5", curves, "ipdc")

    says = "A higher equal power uses more energy"
    _below(
        lab,
        "Figure 6",
        says,
        curves,
        ("energy", "15 dBm", "18 dBm"),
        ("energy", "18 dBm", "21 dBm"),
    )
    latency = np.array([curves[label]["latency"] for label in powers])
    spread = (latency.max(axis=0) / latency.min(axis=0)).max() - 1
    says = "The equal power makes very little difference to the latency"
    lab.claim("Figure 6", says, f"at most {spread:.1%}", spread < 0.05)
    slower = (curves["ipdc"]["latency"] > latency).mean()
    says = "IPDC mostly has a higher latency than equal power"
    lab.claim("Figure 6", says, f"at {slower:.0%} of the points", slower > 0.5)
    last = {label: {"energy": curve["energy"][-1:]} for label, curve in curves.items()}
    says = "With the most cells, IPDC uses less energy than every equal power"
    _below(lab, "Figure 6", says, last, *(("energy", "ipdc", label) for label in powers))

    says = "The highest frequency takes more energy and less time than the lowest"
    _below(
        lab,
        "Figure 7",
        says,
        curves,
        ("energy", "0.2 GHz", "1 GHz"),
        ("latency", "1 GHz", "0.2 GHz"),
    )
    says = "IPDC takes less energy than the highest frequency and less time than the lowest"
    _below(
        lab, "Figure 7", says, curves, ("energy", "ipdc", "1 GHz"), ("latency", "ipdc", "0.2 GHz")
    )
    first = {label: {"energy": curve["energy"][:1]} for label, curve in curves.items()}
    says = "With two cells, the middle frequency uses more energy than both ends"
    _below(
        lab,
        "Figure 7",
        says,
        first,
        ("energy", "0.2 GHz", "0.6 GHz"),
        ("energy", "1 GHz", "0.6 GHz"),
    )


def _channels(lab: Lab) -> None:
    devices, slots = ((2, 6, 10), 3) if lab.quick else (range(2, 11), 200)
    schemes: dict[str, Scheme] = {name: (name, {}) for name in ("ipdc", "random-channel")}
    curves = _sweep(lab, "MultiCell", schemes, "devices_per_cell", devices, slots)
    panels = _panels(curves, "devices in each of 3 cells", devices, "cost", "offloaded")
    lab.figure(
        "figure-8",
        "Zhang et al., Figure 8: channels by effective interference, and at random",
        *panels,
    )
    says = "Lower cost than with random channels"
    _below(lab, "Figure 8", says, curves, ("cost", "ipdc", "random-channel"))
    ours, theirs = (curve["offloaded"] for curve in curves.values())
    lab.claim(
        "Figure 8",
        "The offloaded share falls gradually with the number of devices",
        f"from {ours[0]:.1f}% to {ours[-1]:.1f}%",
        (np.diff(ours) < 0).all(),
        np.polyfit(devices, ours, 1)[0] < 0,
    )
    swings = [np.diff(share).std() for share in (ours, theirs)]
    lab.claim(
        "Figure 8",
        "The offloaded share is steadier than with random channels",
        "its steps deviate by {:.2f} points against {:.2f}".format(*swings),
        swings[0] < swings[1],
    )


def run(lab: Lab) -> None:
    for experiment in (_single_cell, _ten_tasks, _battery_life, _cells, _channels):
        experiment(lab)
