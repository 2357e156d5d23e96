"""The terminal: results on stdout, progress and errors on stderr. Users' text is never markup."""

import contextlib
import json
import shlex
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.table import Table

from agents.jobs.runner import Runner
from agents.report.table import WIDTH

output = Console(markup=False, highlight=False, emoji=False)
errors = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(text: str) -> None:
    output.print(text, soft_wrap=True)


def print_notes(notes: Sequence[str], verbose: bool) -> None:
    """The sentences below a table, wrapped to its width."""
    for note in notes:
        say(textwrap.fill(note, WIDTH, break_on_hyphens=False, break_long_words=False))
    if not verbose:
        say("--verbose adds the other columns, the fixed rules and the tuned constants.")


def print_json(content: Any) -> None:
    print(json.dumps(content, indent=1, allow_nan=False))


def print_table(
    rows: Sequence[Sequence[str]], title: str = "", prose: bool = False, verbose: bool = True
) -> None:
    """The first row is the header. Numbers are never cut or wrapped; `prose` is wrapped.

    Unless it is `verbose`, long labels in the first column are wrapped so that the table fits.
    """
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for column, name in enumerate(rows[0]):
        table.add_column(name, justify="left" if prose or not column else "right", overflow="fold")
    if not verbose:
        others = sum(max(map(len, column)) + 2 for column in list(zip(*rows, strict=True))[1:])
        table.columns[0].max_width = max(WIDTH - others - 1, 20)
    for row in rows[1:]:
        table.add_row(*row)
    if title:
        say(title)
    width = 400 if not prose else output.width if output.is_terminal else 160
    Console(markup=False, highlight=False, emoji=False, width=width).print(table)


@contextlib.contextmanager
def progress_bars(one_bar: bool = False) -> Iterator[Callable[[str, float], None]]:
    """A function that takes a label and the share that is done. A log gets lines, not bars."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bars = Progress(
        *columns,
        TimeElapsedColumn(),
        console=errors,
        disable=not errors.is_terminal,
        redirect_stdout=False,
        transient=True,
    )
    tasks: dict[str, TaskID] = {}
    logged = time.monotonic()

    def update(label: str, share: float) -> None:
        nonlocal logged
        key = "" if one_bar else label
        if not errors.is_terminal and (key not in tasks or time.monotonic() > logged + 10):
            errors.print(f"{label}: {share:.0%}")
            logged = time.monotonic()
        if key not in tasks:
            tasks[key] = bars.add_task(label, total=1)
        bars.update(tasks[key], completed=share, description=label)

    with bars:
        yield update


def say_how_to_watch(folder: Path) -> None:
    say(f"TensorBoard: {shlex.join([_tensorboard(), '--logdir', str(folder)])}")


def _tensorboard() -> str:
    """The command as it works from here, whether or not the virtual environment is active."""
    beside = Path(sys.executable).with_name("tensorboard")
    if shutil.which("tensorboard") == str(beside) or not beside.exists():
        return "tensorboard"
    return str(beside.relative_to(Path.cwd()) if beside.is_relative_to(Path.cwd()) else beside)


@contextlib.contextmanager
def resumable(folder: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        errors.print(
            f"Stopped. Repeat the command with --resume to go on in {folder}.", soft_wrap=True
        )
        raise


def tell_failures(work: Runner) -> None:
    for label, error in work.failures.items():
        errors.print(f"Error in {label}: {error}", soft_wrap=True)
    if work.failures:
        errors.print(
            "The other jobs are kept. Mend the cause and repeat the command with --resume.",
            soft_wrap=True,
        )
