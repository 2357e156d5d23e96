"""Jobs in processes of this machine."""

import contextlib
import functools
import gc
import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor

import joblib

from agents.jobs import plugins
from agents.jobs.job import Attempt, Job, attempt
from mec_gym.core.memory import collect_garbage_seldom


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
        collect_garbage_seldom()
        if job.folder:  # a training, which needs the room of the last one's replay buffer
            gc.collect()
    return attempt(job, sources, *((job.folder, lambda share: None) if job.folder else ()))


def on_cores(jobs: Sequence[Job], processes: int) -> Iterator[Attempt]:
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
