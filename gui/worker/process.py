"""The worker process, and what a job sees of the editor."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

from ... import library
from ...diagram.errors import ModelError
from ...diagram.results import SimulationError

# Reports that may wait unread, so that a fast job cannot flood the editor.
IN_FLIGHT = 2


class Pipe(Protocol):
    """One end of a multiprocessing pipe, whose class differs between platforms."""

    def send_bytes(self, buf: bytes, /) -> None: ...

    def recv_bytes(self) -> bytes: ...

    def close(self) -> None: ...


class Cancelled(BaseException):
    """Unwinds a job that the user has cancelled. Like KeyboardInterrupt, it passes `except Exception`."""


class WorkerError(Exception):
    """A job failed for a reason other than its model, or its process died."""


class Link:
    """The first argument of every job: its line to the editor. Both methods raise Cancelled when asked to stop."""

    def __init__(self, pipe: Pipe, number: int) -> None:
        self._pipe, self._number = pipe, number
        self._changed = threading.Condition()
        self._messages: list[Any] = []
        self._unread = 0
        self._cancelled = False

    def report(self, value: Any) -> None:
        """Send progress or data to `Job.reported`. This waits while the editor is behind."""
        with self._changed:
            self._changed.wait_for(lambda: self._cancelled or self._unread < IN_FLIGHT)
            if self._cancelled:
                raise Cancelled
            self._unread += 1
        self._send("report", value)

    def receive(self, wait: float | None = 0.0) -> list[Any]:
        """What `Job.tell` has sent since the last call. With nothing there, wait so many seconds, or None for ever."""
        with self._changed:
            self._changed.wait_for(lambda: self._cancelled or self._messages, wait)
            if self._cancelled:
                raise Cancelled
            messages, self._messages = self._messages, []
        return messages

    def _send(self, kind: str, value: Any) -> None:
        self._pipe.send_bytes(pickle.dumps((self._number, kind, value), pickle.HIGHEST_PROTOCOL))

    def _hear(self, kind: str, value: Any) -> None:
        with self._changed:
            if kind == "tell":
                self._messages.append(value)
            elif kind == "read":
                self._unread -= 1
            else:
                self._cancelled = True
            self._changed.notify_all()


def serve(pipe: Pipe, plugins: Sequence[Path]) -> None:
    """Run jobs, one at a time, until the editor closes the pipe or dies."""
    if sys.platform != "win32":
        # In a group of its own, it can be killed together with the processes that a study starts.
        os.setpgrp()
        # On few cores the window must come first, also before the compiler that this process starts.
        os.nice(10)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    jobs: queue.SimpleQueue[tuple[Link, bytes]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, jobs), daemon=True).start()
    for file in plugins:
        # The model's own check then names the blocks that are missing.
        with contextlib.suppress(library.PluginError):
            library.load_plugin(file)
    while True:
        _work(*jobs.get())


def _work(link: Link, call: bytes) -> None:
    try:
        function, arguments = pickle.loads(call)
        link._send("finished", function(link, *arguments))
    except Cancelled:
        link._send("cancelled", None)
    except (ModelError, SimulationError, WorkerError) as error:
        link._send("failed", error)
    except MemoryError:
        link._send("failed", WorkerError("There is not enough memory; close other programs, or use a smaller model."))
    except Exception as error:
        link._send("failed", WorkerError(f"{type(error).__name__}: {error}"))


def _listen(pipe: Pipe, jobs: queue.SimpleQueue[tuple[Link, bytes]]) -> None:
    link = None
    try:
        while True:
            number, kind, value = pickle.loads(pipe.recv_bytes())
            if kind == "start":
                link = Link(pipe, number)
                jobs.put((link, value))
            elif link is not None and link._number == number:
                link._hear(kind, value)
    except (EOFError, OSError):
        # The main thread may be deep in native code, where no exception reaches it.
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(0)
