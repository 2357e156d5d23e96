"""Gu, Ji and Zhang, "Energy-Optimal Latency-Constrained Application Offloading in Mobile-Edge
Computing": its threshold, Table 3, Figures 2 to 10, and where its rule is not optimal.
"""

from agents.experiments.reproduce.gu import coverage, energy
from agents.experiments.reproduce.lab import Lab


def run(lab: Lab) -> None:
    for experiment in lab.each("Figures 2 to 10", [*coverage.EXPERIMENTS, *energy.EXPERIMENTS]):
        experiment(lab)
