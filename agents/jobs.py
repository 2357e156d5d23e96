"""Running independent jobs on local cores or on a Dask cluster.

Each job's result is stored as soon as it arrives, and a job with a stored result is not run again.
"""

import contextlib
import functools
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import joblib

from agents import plugins
from agents.storage import read_json, write_json
from mec_gym.core.threads import available_cores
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
        return Attempt(job.label, error=f"{kind}{error}")


@functools.cache
def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it, so that no orphan writes into a resumed run."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _locally(job: Job, sources: Mapping[str, bytes], parent: int) -> Attempt:
    if os.getpid() != parent:
        _follow(parent)
    return attempt(job, sources, *((job.folder, lambda share: None) if job.folder else ()))


def _on_cores(jobs: Sequence[Job], processes: int) -> Iterator[Attempt]:
    waiting = {job.label: job for job in jobs}
    call = functools.partial(joblib.delayed(_locally), sources=plugins.LOADED, parent=os.getpid())
    pool = functools.partial(
        joblib.Parallel, processes, return_as="generator_unordered", batch_size=1
    )
    with contextlib.suppress(BrokenExecutor), warnings.catch_warnings():
        # joblib takes the import of torch for a leak, and replaces the worker between two jobs.
        warnings.filterwarnings("ignore", "A worker stopped")
        for ended in pool()(map(call, jobs)):
            del waiting[ended.label]
            yield ended
    # A process died and took the pool with it. One job at a time shows which is to blame.
    for job in waiting.values():
        try:
            yield from pool()([call(job)])
        except BrokenExecutor:
            yield Attempt(job.label, error="its process died, perhaps for lack of memory")


class Runner:
    """Runs stages of jobs, and keeps what went wrong."""

    def __init__(self, backend: Backend, progress: Callable[[str, float], None]) -> None:
        self._backend = backend
        self._progress = progress
        self.failures: dict[str, str] = {}

    def run(self, stage: str, jobs: Sequence[Job]) -> None:
        waiting = {job.label: job for job in jobs if not job.done}
        if not waiting:
            return
        ended = threading.Event()

        def show() -> None:
            left = sum(1 - job.share() for job in list(waiting.values()))
            self._progress(stage, 1 - left / len(jobs))

        def keep_showing() -> None:
            while not ended.wait(1):
                show()

        show()
        watcher = threading.Thread(target=keep_showing, daemon=True)
        watcher.start()
        try:
            for label, result, error in self._backend(list(waiting.values())):
                job = waiting.pop(label)
                if error is None:
                    write_json(job.result_file, {"label": label, "result": result})
                else:
                    self.failures[label] = error
        finally:
            ended.set()
            watcher.join()
        show()


@contextlib.contextmanager
def runner(
    processes: int | None, scheduler: str | None, progress: Callable[[str, float], None]
) -> Iterator[Runner]:
    if scheduler is None:
        yield Runner(
            functools.partial(_on_cores, processes=processes or available_cores()), progress
        )
        return
    from agents.cluster import connect

    with connect(scheduler) as backend:
        yield Runner(backend, progress)
