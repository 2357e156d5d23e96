"""``python -m benchmarks [SECTION...]`` prints each section as a Markdown table."""

import argparse

from benchmarks.decisions import decisions, solvers
from benchmarks.scale import agent_growth, growth, leaks
from benchmarks.steps import overhead, steps
from benchmarks.traces import traces

SECTIONS = {
    f.__name__: f
    for f in (steps, overhead, decisions, solvers, growth, agent_growth, leaks, traces)
}

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; all by default")
sections = parser.parse_args().sections or list(SECTIONS)
if not set(sections) <= set(SECTIONS):
    parser.error(f"the sections are {', '.join(SECTIONS)}")
for section in sections:
    header, *rows = SECTIONS[section]()
    print(f"\n## {section}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |", flush=True)
