"""Jobs on a Dask cluster. Files travel with jobs and checkpoints, so no disk is shared."""

import contextlib
import dataclasses
import functools
import tempfile
import threading
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from agents.jobs import plugins
from agents.jobs.job import Attempt, Backend, Job, attempt
from agents.storage.files import write_bytes
from agents.storage.runs import PROGRESS, remove_old_checkpoints
from mec_gym.errors import InputError, require

Files = dict[str, bytes]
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


def _on_worker(
    job: Job, files: Files, sources: Mapping[str, bytes], topic: str
) -> tuple[Attempt, Files]:
    from distributed import get_worker

    with _ONE_JOB, tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        _unpack(files, folder)

        def send(share: float) -> None:
            get_worker().log_event(topic, {"label": job.label, "files": _pack(folder)})

        return attempt(job, sources, *((folder, send) if job.folder else ())), _pack(folder)


def _run(client: Any, jobs: Sequence[Job]) -> Iterator[Attempt]:
    from distributed import as_completed

    topic, writing = f"mec-gym-{uuid.uuid4()}", threading.Lock()
    folders = {job.label: job.folder for job in jobs if job.folder}

    def store(label: str, files: Files, last: bool = False) -> None:
        with writing:
            if label in folders:
                _unpack(files, folders[label])
            if last:  # a checkpoint that arrives late must not replace the end
                folders.pop(label, None)

    client.subscribe_topic(topic, lambda event: store(event[1]["label"], event[1]["files"]))
    labels: dict[Any, str] = {}
    for job in jobs:
        files = _pack(job.folder) if job.folder else {}
        sent = dataclasses.replace(job, share=float)
        work = functools.partial(_on_worker, sent, files, plugins.LOADED, topic)
        labels[client.submit(work, key=f"{topic}-{len(labels)}")] = job.label
    for future in as_completed(labels, loop=client.loop):
        try:
            ended, files = future.result()
        except Exception as error:  # the worker died, or lacks mec-gym
            yield Attempt(labels[future], error=f"{type(error).__name__}: {error}")
            continue
        store(ended.label, files, last=True)
        yield ended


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
