"""A piece of work that can travel to another process, and an attempt at it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from agents.jobs import plugins
from agents.storage.files import read_json
from mec_gym.core.memory import out_of_memory
from mec_gym.errors import InputError


@dataclass(frozen=True)
class Job:
    label: str
    #: Returns what JSON can hold. With a `folder`, it takes that and a function to call after each
    #: checkpoint.
    work: Callable[..., Any]
    result_file: Path
    #: Where the job keeps its checkpoints.
    folder: Path | None = None
    #: The share that is done, read from the folder.
    share: Callable[[], float] = float

    @property
    def done(self) -> bool:
        return self.result_file.exists()

    def result(self) -> Any:
        return read_json(self.result_file).get("result")


class Attempt(NamedTuple):
    label: str
    result: Any = None
    error: str | None = None


#: Runs jobs, and yields their attempts as they end.
Backend = Callable[[Sequence[Job]], Iterator[Attempt]]


def attempt(job: Job, sources: Mapping[str, bytes], *arguments: Any) -> Attempt:
    try:
        plugins.load(sources)
        return Attempt(job.label, job.work(*arguments))
    except Exception as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        return Attempt(job.label, error=out_of_memory(error) or f"{kind}{error}")
