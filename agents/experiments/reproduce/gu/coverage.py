"""The threshold gain, and the radius inside which the whole task is offloaded."""

from typing import Any

import numpy as np

from agents.experiments.reproduce.lab import Lab
from agents.report.panel import Panel
from baselines.partial_offloading.threshold import threshold_gain
from mec_gym import make_model
from mec_gym.core.system.simulation import Simulation
from mec_gym.models.partial_offloading.generator import path_gain

ENV = "PartialOffloading"
CONFIG = make_model(ENV, "paper").config
_CYCLES_PER_BIT = (200, 700, 1300, 2000, 4000, 6000)
#: Radii in metres, by the interference in dBm/Hz.
_TABLE_3 = {
    -145: (200, 433, 606, 759, 1085, 1333),
    -135: (62, 134, 187, 235, 335, 412),
    -125: (20, 42, 59, 74, 106, 130),
    -115: (6, 13, 19, 23, 33, 41),
    -105: (2, 4, 6, 7, 10, 13),
}


def _amplitude(cycles_per_bit: float = 200, **settings: Any) -> float:
    """The paper's g_th, the square root of our threshold gain."""
    settings = {"task_cycles": cycles_per_bit * CONFIG.task_bits[0], **settings}
    model = make_model(ENV, "paper", **settings)
    return float(np.sqrt(threshold_gain(model.config, Simulation(model, [0]).state)[0]))


def radius_m(cycles_per_bit: float = 200, **settings: Any) -> float:
    return float(np.sqrt(path_gain(1.0)) / _amplitude(cycles_per_bit, **settings))


def _threshold(lab: Lab) -> None:
    ours, printed = _amplitude(), _amplitude(task_bits="5000 KB", task_cycles="1000 Mcycles")
    lab.claim(
        "Equation 17",
        "g_th = 4.0e-5 for a task of 10 s and 0.1 J on the device, so a radius of 200 m",
        f"g_th = {ours:.3g} and {radius_m():.0f} m, with 5e7 bits and 1e10 cycles",
        abs(ours / 4e-5 - 1) < 0.03 and abs(radius_m() / 200 - 1) < 0.03,
    )
    lab.claim(
        "Table 2",
        "5000 kB and 1000 Mcycles give g_th = 4.0e-5",
        f"g_th = {printed:.3g}",
        abs(printed / 4e-5 - 1) < 0.03,
    )
    steeper_m = radius_m() ** (20 / 28)
    lab.claim(
        "Equation 52",
        "a path loss of 28·log d gives the radius of 200 m",
        f"{steeper_m:.0f} m; 20·log d gives {radius_m():.0f} m",
        abs(steeper_m / 200 - 1) < 0.03,
    )


def _table_3(lab: Lab) -> None:
    ours = {
        dbm: [radius_m(work, interference_w_per_hz=f"{dbm} dBm/Hz") for work in _CYCLES_PER_BIT]
        for dbm in _TABLE_3
    }
    panels = [
        Panel(
            "complexity (cycles/bit)",
            "radius (m)",
            {f"{dbm} dBm/Hz": (_CYCLES_PER_BIT, radii[dbm]) for dbm in _TABLE_3},
            title,
            log="y",
        )
        for title, radii in (("ours", ours), ("the paper's", _TABLE_3))
    ]
    lab.figure("table-3", "Gu et al., Table 3: the radius of full offloading", *panels)
    printed = np.array([*_TABLE_3.values()])
    error_m = abs(np.array([*ours.values()]) - printed)
    close, closer = (error_m <= np.maximum(0.03 * printed, step_m) for step_m in (1, 0.5))
    lab.claim(
        "Table 3",
        "30 radii from 2 to 1,333 m",
        f"{close.sum()} of {close.size} within 3% or its last digit, 1 m; {closer.sum()} within "
        "3% or 0.5 m",
        close.all(),
        close.mean() > 0.5,
    )


def _figure_4(lab: Lab) -> None:
    cycle_pj = np.linspace(2, 20, 10)
    radii = np.array(
        [
            [radius_m(work, energy_per_cycle_j=1e-12 * pj) for pj in cycle_pj]
            for work in _CYCLES_PER_BIT
        ]
    )
    series = {
        f"{work} cycles/bit": (cycle_pj, row)
        for work, row in zip(_CYCLES_PER_BIT, radii, strict=True)
    }
    panel = Panel("energy of a local cycle (pJ)", "radius (m)", series)
    lab.figure("figure-4", "Gu et al., Figure 4: the radius of full offloading", panel)
    lab.claim(
        "Figure 4",
        "the coverage decreases for less efficient devices and more complex tasks",
        f"it goes from {radii[0, 0]:.0f} m for the most efficient device and simplest task to "
        f"{radii[-1, -1]:,.0f} m for the least and the most complex",
        all((np.diff(radii, axis=axis) < 0).all() for axis in (0, 1)),
    )


def _figure_5(lab: Lab) -> None:
    band_mhz, work = np.linspace(2, 20, 10), np.geomspace(200, 6000, 10)
    by_band = {
        f"{each} cycles/bit": (band_mhz, [_amplitude(each, bandwidth_hz=1e6 * b) for b in band_mhz])
        for each in _CYCLES_PER_BIT[::2]
    }
    exact = np.array([_amplitude(each) for each in work])
    density = CONFIG.noise_w / CONFIG.bandwidth_hz
    limit = np.sqrt(density * np.log(2) / (CONFIG.energy_per_cycle_j * work))
    by_work = {"equation 17": (work, exact), "equation 51": (work, limit)}
    y_label = "g_th (amplitude ratio)"
    lab.figure(
        "figure-5",
        "Gu et al., Figure 5: the threshold",
        Panel("bandwidth (MHz)", y_label, by_band),
        Panel("complexity (cycles/bit)", y_label, by_work),
    )
    error = 1 - limit / exact
    lab.claim(
        "Figure 5",
        "for complex tasks g_th depends on complexity and local energy alone (equation 51)",
        f"equation 51 is {error[0]:.0%} low at 200 cycles/bit and {error[-1]:.1%} at 6,000",
        abs(error[-1]) < 0.02,
        abs(error[-1]) < abs(error[0]),
    )


EXPERIMENTS = (_threshold, _table_3, _figure_4, _figure_5)
