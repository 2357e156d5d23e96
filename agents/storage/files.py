"""Writing files so that a crash leaves the old content or the new, and never a part."""

import contextlib
import csv
import hashlib
import io
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from mec_gym.errors import InputError

#: The version of every stored JSON file, and of the folder around it. Version 2 adds entries, each
#: with a default that gives version 1 its meaning: users' learners and classes, labelled policies,
#: tuned values, a sweep's trainings and the version of positions. Version 3 adds the track, the
#: steps and the place of training to runs, scores and the suite's rows. Version 4 adds the log of
#: the training, labelled learners, the tasks' latencies, and ``ppo`` and ``dqn`` on whole slots.
FORMAT_VERSION = 4


@contextlib.contextmanager
def atomic(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is whole."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_bytes(path: Path, data: bytes) -> None:
    with atomic(path) as file:
        file.write(data)


def write_json(path: Path, content: Mapping[str, Any], compact: bool = False) -> None:
    whole = {"format_version": FORMAT_VERSION, **content}
    text = json.dumps(whole, indent=None if compact else 1, allow_nan=False)
    write_bytes(path, text.encode())


def read_json(path: Path) -> dict[str, Any]:
    """The content of a stored file, without its version."""
    try:
        content = dict(json.loads(path.read_bytes()))
        version = int(content.pop("format_version"))
    except (ValueError, KeyError, TypeError) as error:
        raise damaged(path, "it is not the JSON that mec-gym writes") from error
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, which is newer than this program's "
            f"{FORMAT_VERSION}. Upgrade mec-gym to open it."
        )
    return content


def file_stem(label: str) -> str:
    """A file name that shows the label, and that no other label gets."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", label)[:60].strip("-")
    return f"{readable}-{hashlib.sha256(label.encode()).hexdigest()[:8]}"


def plain_stem(label: str) -> str:
    """The label itself where any file system takes it, or else its `file_stem`."""
    is_plain = len(label) <= 60 and re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", label)
    return label if is_plain else file_stem(label).lower()


def damaged(path: Path, reason: str) -> InputError:
    return InputError(f"{path} is damaged: {reason}. Restore it, or run again into a new folder.")


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    rows = list(rows)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    for row in rows:
        writer.writerow({name: as_text(value) for name, value in row.items()})
    write_bytes(path, text.getvalue().encode())


def as_text(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if risky else value
