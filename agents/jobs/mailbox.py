"""Files between a Dask client and its running jobs.

The scheduler keeps events after their client has gone. So an event is only a notice, and the client
then calls on the worker, in a message that the scheduler passes on and forgets.
"""

import contextlib
import queue
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

Files = dict[str, bytes]
#: One topic for all clients, since the scheduler bounds the events of each topic.
_TOPIC = "mec-gym"
_PATIENCE_S = 120


class Notice(NamedTuple):
    key: str
    worker: str
    #: The job asks for its files. Otherwise it has some to collect.
    asks: bool


class Mailbox:
    """A job's end, on its worker."""

    def __init__(self, key: str) -> None:
        self._key = key
        self.incoming: queue.SimpleQueue[Files] = queue.SimpleQueue()
        self.outgoing: Files | None = None

    def _notify(self, asks: bool) -> None:
        from distributed import get_worker

        worker = get_worker()
        worker.log_event(_TOPIC, [self._key, worker.address, asks])

    def receive(self) -> Files:
        self._notify(asks=True)
        try:
            return self.incoming.get(timeout=_PATIENCE_S)
        except queue.Empty:
            raise TimeoutError(f"the job's files did not arrive in {_PATIENCE_S} s") from None

    def send(self, files: Files) -> None:
        """They replace any that were not collected."""
        self.outgoing = files
        self._notify(asks=False)


_MAILBOXES: dict[str, Mailbox] = {}


@contextlib.contextmanager
def opened(key: str) -> Iterator[Mailbox]:
    _MAILBOXES[key] = Mailbox(key)
    try:
        yield _MAILBOXES[key]
    finally:
        del _MAILBOXES[key]


def _put(key: str, files: Files) -> None:
    _MAILBOXES[key].incoming.put(files)


def _take(key: str) -> Files | None:
    found = _MAILBOXES.get(key, Mailbox(key))  # the job may have ended since its notice
    files, found.outgoing = found.outgoing, None
    return files


def _call(client: Any, notice: Notice, function: Callable[..., Any], *arguments: Any) -> Any:
    """None where the worker has died since its notice."""
    answers = client.run(
        function, notice.key, *arguments, workers=[notice.worker], on_error="ignore"
    )
    return answers.get(notice.worker)


def listen(client: Any, hear: Callable[[Notice], None]) -> None:
    client.subscribe_topic(_TOPIC, lambda event: hear(Notice(*event[1])))


def deliver(client: Any, notice: Notice, files: Files) -> None:
    _call(client, notice, _put, files)


def collect(client: Any, notice: Notice) -> Files | None:
    files: Files | None = _call(client, notice, _take)
    return files
