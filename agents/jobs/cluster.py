"""Jobs on a Dask cluster. Files travel with jobs and checkpoints, so no disk is shared."""

import contextlib
import dataclasses
import functools
import queue
import tempfile
import threading
import uuid
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from agents.jobs import mailbox, plugins
from agents.jobs.job import Attempt, Backend, Job, attempt
from agents.jobs.mailbox import Files
from agents.storage.files import write_bytes
from agents.storage.runs import PROGRESS, remove_old_checkpoints
from mec_gym.errors import InputError, require

#: After so long without news, the scheduler is asked whether it has workers.
_QUIET_S = 2
#: torch has one random stream a process, so a worker with several threads runs one job at a time.
_ONE_JOB = threading.Lock()


def _pack(folder: Path) -> Files:
    files = [path for path in folder.rglob("*") if path.is_file() and path.name[0] != "."]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def _unpack(files: Files, folder: Path) -> None:
    # progress.json goes last, since it vouches for the other files.
    for name in sorted(files, key=lambda name: name == PROGRESS):
        write_bytes(folder / name, files[name])
    remove_old_checkpoints(folder)


def _on_worker(job: Job, sources: Mapping[str, bytes], key: str) -> tuple[Attempt, Files]:
    with _ONE_JOB, tempfile.TemporaryDirectory() as temporary:
        if not job.folder:
            return attempt(job, sources), {}
        folder = Path(temporary)
        with mailbox.opened(key) as box:
            # Dask starts a job anew when its worker dies, so the files are asked for only now.
            _unpack(box.receive(), folder)
            ended = attempt(job, sources, folder, lambda share: box.send(_pack(folder)))
        return ended, _pack(folder)


def _tell_if_idle(client: Any) -> None:
    with contextlib.suppress(OSError):  # if the scheduler has gone, the jobs fail and say so
        if not client.nthreads():
            address = client.scheduler.address
            warnings.warn(
                f"The Dask scheduler at {address} has no workers, so the jobs wait. Start one "
                f"with 'dask worker {address}', or leave out --scheduler to use this machine.",
                stacklevel=1,
            )


def _run(client: Any, jobs: Sequence[Job]) -> Iterator[Attempt]:
    waiting = {f"mec-gym-{uuid.uuid4()}": job for job in jobs}
    news: queue.SimpleQueue[Any] = queue.SimpleQueue()
    mailbox.listen(client, news.put)
    _tell_if_idle(client)
    futures = {}
    for key, job in waiting.items():
        sent = dataclasses.replace(job, share=float)
        work = functools.partial(_on_worker, sent, plugins.LOADED, key)
        futures[key] = client.submit(work, key=key)
        futures[key].add_done_callback(news.put)
    while waiting:
        try:
            item = news.get(timeout=_QUIET_S)
        except queue.Empty:
            _tell_if_idle(client)
            continue
        if item.key not in waiting:  # another client's job, or a checkpoint after the end
            continue
        folder = waiting[item.key].folder
        if not isinstance(item, mailbox.Notice):
            yield _finish(waiting.pop(item.key), futures.pop(item.key))
        elif folder and item.asks:
            mailbox.deliver(client, item, _pack(folder))
        elif folder and (files := mailbox.collect(client, item)):
            _unpack(files, folder)


def _finish(job: Job, future: Any) -> Attempt:
    ended: Attempt
    try:
        ended, files = future.result()
    except Exception as error:  # its workers keep dying, or lack mec-gym
        return Attempt(job.label, error=f"{type(error).__name__}: {error}")
    finally:
        future.release()  # or Dask would run the job again when its worker dies
    if job.folder:
        _unpack(files, job.folder)
    return ended


@contextlib.contextmanager
def connect(scheduler: str) -> Iterator[Backend]:
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Start one with "
            "'dask scheduler', or leave out --scheduler to use this machine."
        ) from error
    with client:
        yield functools.partial(_run, client)
