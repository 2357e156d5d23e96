"""The command ``mec-gym``."""

import io
import re
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from agents.cli import comparing, exploring, ranking, reporting, running
from agents.cli.console import errors
from agents.evaluation.statistics import NoTasks
from agents.jobs import plugins
from mec_gym.core.memory import collect_garbage_seldom, out_of_memory
from mec_gym.errors import InputError


class _Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        """An argument's name says what it is, so its Python type is left out."""
        return re.sub(
            r"(?m)^(  [A-Z]+)( <[\w\[\]]+>)",
            lambda m: m[1] + " " * len(m[2]),
            super().get_help(ctx),
        )


app = typer.Typer(
    rich_markup_mode=None,
    context_settings={"max_content_width": 100},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
app.command("list", cls=_Command)(exploring.list_)
for _command in (
    comparing.benchmark,
    ranking.suite,
    running.train,
    running.evaluate,
    exploring.reproduce,
    exploring.solve,
    comparing.sweep,
    reporting.report,
):
    app.command(cls=_Command)(_command)


@app.callback()
def _before(
    plugin: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A Python file that defines parts, or registers algorithms, policies or models.",
        ),
    ] = None,
) -> None:
    """Environments, baselines and agents for computation offloading in mobile edge computing."""
    plugins.load({str(file.resolve()): file.read_bytes() for file in plugin or []})


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    errors.print(f"Warning: {message}", soft_wrap=True)


def main() -> None:
    collect_garbage_seldom()
    warnings.showwarning = _show_warning
    if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows pipe has no Greek letters
        sys.stdout.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings(action="error", category=NoTasks):
            app(prog_name="mec-gym")
    except InputError as error:
        errors.print(f"Error: {error}", soft_wrap=True)
        sys.exit(2)
    except OSError as error:
        errors.print(f"Error: {error}. Check the path and its permissions.", soft_wrap=True)
        sys.exit(2)
    except (MemoryError, RuntimeError) as error:
        if not (message := out_of_memory(error)):
            raise
        errors.print(f"Error: {message}", soft_wrap=True)
        sys.exit(2)
