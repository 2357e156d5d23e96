"""What the reports of a benchmark, a sweep and a suite share: the user's choice, and the files."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from agents.report.drawing import STYLES, save_panels
from agents.report.looks import looks_of, reference_looks
from agents.report.panel import Panel
from agents.report.quantities import metric_name
from agents.storage.files import write_bytes
from mec_gym.errors import InputError, unknown

T = TypeVar("T")
#: For the label of each policy to draw, in their order, the name to show.
Names = Mapping[str, str]
#: By the stem of its files, a figure's panels.
Figures = dict[str, list[Panel]]


class Choice(NamedTuple):
    """The options of ``mec-gym report``."""

    style: str = "screen"
    #: Each is a label, or ``NAME=LABEL``.
    policies: Sequence[str] = ()
    metrics: Sequence[str] = ()
    #: The x axis of the curves; see `curves.AXES`.
    against: str | None = None
    #: The share of a run that each point of a training curve averages.
    smoothing: float = 0.05
    #: For a sweep's parameter.
    x_label: str | None = None

    @property
    def is_print(self) -> bool:
        return STYLES[self.style].is_print


def picked(by_label: Mapping[str, T], names: Names) -> dict[str, T]:
    """The entries of the chosen policies, in their order and under their names."""
    return {name: by_label[label] for label, name in names.items() if label in by_label}


class Report(ABC):
    """A folder's results. A subclass sets the attributes."""

    #: Those of the policies and the `references`, and those that charts show by default.
    labels: list[str]
    featured: list[str]
    references: Sequence[str] = ()
    #: What ``--metric`` can name.
    metrics: Collection[str] = ()
    #: The stems of the figures that have a PDF on the screen too.
    with_pdf: Collection[str] = ()

    def __init__(self, folder: Path, results: Mapping[str, Any]) -> None:
        self.folder, self.results = folder, results
        #: Of its LaTeX table.
        self.label = folder.resolve().name

    def name(self, label: str) -> str:
        """What a policy is called, unless the user renames it."""
        return label

    @abstractmethod
    def figures(self, names: Names, choice: Choice) -> Figures: ...

    @abstractmethod
    def latex(self, names: Names, choice: Choice) -> str: ...

    @abstractmethod
    def write_results(self, pictures: Mapping[str, bytes]) -> None:
        """``results.json`` and the like. `pictures` has each figure's PNG by its title."""


def _renamed(policies: Iterable[str], labels: Collection[str]) -> dict[str, str | None]:
    """By label, the user's name for it. Both may hold an ``=``, as ``lodco:v=1`` does."""
    found: dict[str, str | None] = {}
    for text in policies:
        cuts = [(text[:at].strip(), text[at + 1 :]) for at, sign in enumerate(text) if sign == "="]
        readings = [(name, rest.strip()) for name, rest in [("", text), *cuts]]
        name, label = next((each for each in readings if each[1] in labels), readings[-1])
        if label not in labels:
            raise unknown("policy", label, labels)
        if label in found or (name or label) in [own or other for other, own in found.items()]:
            raise InputError(f"--policy {text} repeats a policy or a name. Give each one once.")
        found[label] = name or None
    return found


def write_reports(reports: Sequence[Report], choice: Choice) -> list[Path]:
    """Draw and write them all, with one look for each policy. Returns the figures and tables."""
    if choice.style not in STYLES:
        raise unknown("style", choice.style, STYLES)
    metrics = list(dict.fromkeys(name for report in reports for name in report.metrics))
    choice = choice._replace(metrics=[*map(metric_name, choice.metrics)])
    for name in {*choice.metrics} - {*metrics}:
        raise unknown("metric", name, metrics)
    labels = list(dict.fromkeys(label for report in reports for label in report.labels))
    chosen = _renamed(choice.policies, labels)
    featured = [label for report in reports for label in report.featured]
    black = reference_looks(label for report in reports for label in report.references)
    looks = looks_of(chosen or featured, black)
    planned = []
    for report in reports:  # a mistake is found before anything is written
        listed = [label for label in chosen or report.labels if label in report.labels]
        if not {*listed} - {*report.references}:
            raise InputError(f"{report.folder} has none of those policies. Add one of its own.")
        names = {label: chosen.get(label) or report.name(label) for label in listed}
        drawn = {label: names[label] for label in listed if chosen or label in report.featured}
        figures = {stem: own for stem, own in report.figures(drawn, choice).items() if own}
        planned.append((report, drawn, figures, report.latex(names, choice)))
    written = []
    for report, drawn, figures, latex in planned:
        folder = report.folder / choice.style if choice.is_print else report.folder
        pictures, own_looks = {}, looks | picked(looks, drawn)
        for stem, panels in figures.items():
            suffixes = ["png"] * (not choice.is_print)
            suffixes += ["pdf"] * (choice.is_print or stem in report.with_pdf)
            save_panels(folder / stem, panels, own_looks, STYLES[choice.style], suffixes=suffixes)
            written.append(folder / f"{stem}.{suffixes[0]}")
            pictures[panels[0].title] = written[-1].read_bytes()
        written.append(folder / "results.tex")
        write_bytes(written[-1], latex.encode())
        if not choice.is_print:
            report.write_results(pictures)
    return written
