"""Sharing runs out. Each lane is a thread that takes batches and makes them here, in a helper process or afar.

Planning a run and measuring it hold Python's lock, so threads alone would not fill the cores when runs are short.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator

from .... import library
from .sweep_runner import Batch, Outcome, Runner, Study, Task

# Seconds of work in a batch: long against the cost of passing it on, short against a user's patience.
BATCH_TIME = 0.1
MAX_BATCH = 200
# Helpers take about half a second to start, so less work than this is not worth sharing.
WORTH_SHARING = 1.0
# By then the first runs have set the compiler going. Helpers wait for it, and find its work in the cache.
HEAD_START = 0.25


def cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class Work:
    """The tasks that wait, and the outcomes that come back. Every method may be called from any thread."""

    def __init__(self, tasks: Iterator[Task], count: int) -> None:
        self.closed = threading.Event()
        self.left = count
        # Seconds for one run, as last measured.
        self.pace: float | None = None
        self._tasks, self._size = tasks, 1
        self._lock = threading.Lock()
        self._arrivals: queue.SimpleQueue[list[Outcome] | BaseException] = queue.SimpleQueue()
        self._lanes: list[threading.Thread] = []

    def take(self, seconds: float = BATCH_TIME) -> list[Task]:
        """About so much work; nothing if all is handed out."""
        with self._lock:
            self._size = max(1, min(int(seconds / (self.pace or seconds)), 2 * self._size, MAX_BATCH))
            return list(itertools.islice(self._tasks, self._size))

    def give_back(self, tasks: list[Task]) -> None:
        with self._lock:
            self._tasks = itertools.chain(tasks, self._tasks)

    def finish(self, batch: Batch) -> None:
        if batch.outcomes:
            self.pace = batch.seconds / len(batch.outcomes)
            self._arrivals.put(batch.outcomes)

    def start(self, lane: Callable[[], None]) -> None:
        """Run `lane` in a thread. What it raises comes out of `outcomes`."""

        def guarded() -> None:
            try:
                lane()
            except BaseException as error:
                self._arrivals.put(error)

        thread = threading.Thread(target=guarded, name="loopwright-sweep", daemon=True)
        thread.start()
        self._lanes.append(thread)

    def outcomes(self) -> Iterator[list[Outcome]]:
        """Outcomes as they arrive, and an empty list now and then while none do. For one thread only."""
        while self.left:
            try:
                arrival = self._arrivals.get(timeout=0.2)
            except queue.Empty:
                arrival = []
            if isinstance(arrival, BaseException):
                raise arrival
            self.left -= len(arrival)
            yield arrival

    def close(self) -> None:
        self.closed.set()
        for lane in self._lanes:
            lane.join(timeout=5)


def work_here(work: Work, study: Study) -> None:
    """The lane in this process. It starts at once, and stays to the end for what a lost helper leaves."""
    runner = Runner(study, work.closed)
    while not work.closed.is_set():
        if tasks := work.take():
            work.finish(runner.batch(tasks))
        else:
            work.closed.wait(0.1)


def call_helpers(work: Work, study: Study, count: int) -> None:
    """Once the work has proved long, add lanes that each have a process."""
    from ...engine.running.optimiser import is_compiling

    start = time.monotonic()
    work.closed.wait(HEAD_START)
    while is_compiling() or work.left * (work.pace or time.monotonic() - start) < WORTH_SHARING:
        if work.closed.wait(0.02):
            return
    helpers: list[subprocess.Popen[bytes]] = []
    try:
        for _ in range(min(count, work.left - 1) * (not work.closed.is_set())):
            # With -P, no file in the current folder can stand in for a module.
            command = [sys.executable, "-P", "-m", f"{__package__}.helper"]
            with contextlib.suppress(OSError):
                pipe = subprocess.PIPE
                helpers.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL))
                work.start(functools.partial(_work_in, helpers[-1], work, study))
        work.closed.wait()
    finally:
        for helper in helpers:
            helper.kill()


def _work_in(helper: subprocess.Popen[bytes], work: Work, study: Study) -> None:
    def ask(message: object) -> Batch:
        assert helper.stdin is not None and helper.stdout is not None
        pickle.dump(message, helper.stdin)
        helper.stdin.flush()
        answer: Batch = pickle.load(helper.stdout)
        return answer

    tasks: list[Task] = []
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), helper:
        ask((study, library.plugin_files()))
        while tasks := work.take():
            work.finish(ask(tasks))
    work.give_back(tasks)
