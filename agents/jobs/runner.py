"""Running independent jobs on local cores or on a Dask cluster.

Each job's result is stored as soon as it arrives, and a job with a stored result is not run again.
"""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator, Sequence

from agents.jobs.cluster import connect
from agents.jobs.cores import on_cores
from agents.jobs.job import Backend, Job
from agents.storage.files import write_json
from mec_gym.core.threads import available_cores


class Runner:
    """Runs stages of jobs, and keeps what went wrong."""

    def __init__(self, backend: Backend, progress: Callable[[str, float], None]) -> None:
        self._backend = backend
        self._progress = progress
        self.failures: dict[str, str] = {}

    def run(self, stage: str, jobs: Sequence[Job]) -> None:
        total = len({job.label for job in jobs})
        waiting = {job.label: job for job in jobs if not job.done}
        if not waiting:
            return
        ended = threading.Event()

        def show() -> None:
            left = sum(1 - job.share() for job in list(waiting.values()))
            self._progress(stage, 1 - left / total)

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
            functools.partial(on_cores, processes=processes or available_cores()), progress
        )
        return
    with connect(scheduler) as backend:
        yield Runner(backend, progress)
