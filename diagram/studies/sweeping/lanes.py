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
    """The tasks that wait, and the outcomes that come back. Every method may be called from any thread.

    Work that is `ongoing` gets its tasks a few at a time, through `supply`, and lanes wait for them.
    """

    def __init__(self, tasks: Iterator[Task], count: int, *, ongoing: bool = False) -> None:
        self.ongoing = ongoing
        # How many lanes take tasks, and the most that have waited at one time.
        self.takers, self.most = 1, count
        self.closed = threading.Event()
        self.left = count
        # Seconds for one run, as last measured.
        self.pace: float | None = None
        self._tasks, self._size = tasks, 1
        self._lock = threading.Condition()
        self._arrivals: queue.SimpleQueue[list[Outcome] | BaseException] = queue.SimpleQueue()
        self._lanes: list[threading.Thread] = []

    def take(self, seconds: float = BATCH_TIME) -> list[Task]:
        """About so much work; nothing if all is handed out."""
        with self._lock:
            self._size = max(1, min(int(seconds / (self.pace or seconds)), 2 * self._size, MAX_BATCH))
            fair = -(-self.left // (2 * self.takers)) if self.takers > 1 else self.left
            return list(itertools.islice(self._tasks, max(1, min(self._size, fair))))

    def wait_for_tasks(self, helping: bool = False) -> list[Task]:
        """As `take`, but nothing only once the work is closed. A lone task is not worth passing to a helper."""
        with self._lock:
            while not self.closed.is_set():
                if not (helping and self.left == 1) and (tasks := self.take()):
                    return tasks
                self._lock.wait(0.1)
        return []

    def supply(self, tasks: list[Task]) -> None:
        """For the thread that reads `outcomes`, once it has had them all."""
        with self._lock:
            self._tasks, self.left, self.most = iter(tasks), len(tasks), max(self.most, len(tasks))
            self._lock.notify_all()

    def give_back(self, tasks: list[Task]) -> None:
        with self._lock:
            self._tasks = itertools.chain(tasks, self._tasks)

    def join(self) -> None:
        with self._lock:
            self.takers += 1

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
        with self._lock:
            self.closed.set()
            self._lock.notify_all()
        for lane in self._lanes:
            lane.join(timeout=5)


def start_lanes(work: Work, study: Study, jobs: int | None) -> None:
    """On this computer, with `jobs` cores or all."""
    work.start(functools.partial(work_here, work, study))
    if (helpers := min(jobs or cores(), 4 * cores()) - 1) and (work.ongoing or work.left > 1):
        work.start(functools.partial(call_helpers, work, study, helpers))


def work_here(work: Work, study: Study) -> None:
    """The lane in this process. It starts at once, and stays to the end for what a lost helper leaves."""
    runner = Runner(study, work.closed)
    while tasks := work.wait_for_tasks():
        work.finish(runner.batch(tasks))


def call_helpers(work: Work, study: Study, count: int) -> None:
    """Once the work has proved long, add lanes that each have a process."""
    from ...engine.running.optimiser import is_compiling

    start = time.monotonic()
    work.closed.wait(HEAD_START)

    def ahead() -> float:
        """Seconds of work to come. Ongoing work is taken to be half done."""
        gone = time.monotonic() - start
        return gone if work.ongoing else work.left * (work.pace or gone)

    while is_compiling() or ahead() < WORTH_SHARING:
        if work.closed.wait(0.02):
            return
    helpers: list[subprocess.Popen[bytes]] = []
    try:
        # With -P, no file in the current folder can stand in for a module.
        command, pipe = [sys.executable, "-P", "-m", f"{__package__}.helper"], subprocess.PIPE
        with contextlib.suppress(OSError):
            while not work.closed.is_set():
                if len(helpers) < min(count, (work.most if work.ongoing else work.left) - 1):
                    helpers.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL))
                    work.start(functools.partial(_work_in, helpers[-1], work, study))
                else:
                    work.closed.wait(0.1)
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
        work.join()
        while tasks := work.wait_for_tasks(helping=work.ongoing):
            work.finish(ask(tasks))
    work.give_back(tasks)
