"""The lane that hands batches to Dask distributed, and what its workers do with them."""

from __future__ import annotations

import contextlib
import logging
import queue
import shutil
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import ModelError
from ...version import VERSION
from .lanes import Work
from .parcel import Parcel
from .sweep_runner import Batch, Runner, Study, Task

try:
    from distributed import Client, WorkerPlugin, get_worker
except ImportError:
    raise ModelError('a scheduler needs Dask; install it with pip install "loopwright[cluster]".') from None

# Seconds of work in a batch. Dask takes some milliseconds for each.
BATCH_TIME = 0.3
CONNECT_TIMEOUT = 10
# Batches that may be lost in a row, beyond those under way, before the sweep gives up.
MAX_LOSSES = 3


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    if not isinstance(address, str) or not address.strip():
        raise ModelError("the scheduler's address is empty; give the one that `dask scheduler` prints.")
    connect: Any = Client
    try:
        client = connect(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        remedy = "start `dask scheduler`, and give the address that it prints."
        raise ModelError(f"no Dask scheduler answers at {address} ({error}); {remedy}") from None
    # Dask would log a lost connection with a traceback, beside the error that says it plainly.
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        client.close()
        logger.setLevel(level)


def work_afar(work: Work, study: Study, parcel: Parcel, client: Any) -> None:
    cargo = _Cargo(replace(study, model=parcel.model), parcel)
    try:
        client.register_plugin(cargo)
        _feed(work, client, cargo.name)
    except ModelError:
        raise
    except Exception as error:
        remedy = f"see that each worker has loopwright {VERSION} and enough memory, and resume the sweep."
        raise ModelError(f"the cluster fails with {type(error).__name__}: {error}; {remedy}") from error
    finally:
        with contextlib.suppress(Exception):
            if client.status == "running":
                client.unregister_worker_plugin(cargo.name)


def _feed(work: Work, client: Any, cargo: str) -> None:
    """Keep two batches waiting for each of the cluster's threads. Dask itself repeats those of a lost worker."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    flying: dict[Any, list[Task]] = {}
    threads, counted, losses = -1, -1.0, 0
    while not work.closed.is_set():
        if client.status != "running":
            raise ModelError("the connection to the Dask scheduler is lost; start it again, and resume the sweep.")
        if time.monotonic() - counted > 1:
            before, threads, counted = threads, sum(client.nthreads().values()), time.monotonic()
            if threads == 0 and before != 0:
                logging.getLogger("loopwright").warning("The scheduler has no workers; waiting for a `dask worker`.")
        while len(flying) < 2 * threads and (tasks := work.take(BATCH_TIME)):
            future = client.submit(_Order(cargo, tasks), key=f"loopwright-{uuid.uuid4().hex}")
            flying[future] = tasks
            future.add_done_callback(finished.put)
        try:
            future = finished.get(timeout=0.1)
        except queue.Empty:
            continue
        tasks = flying.pop(future)
        try:
            work.finish(future.result())
            losses = 0
        except Exception as error:
            if isinstance(error, ModelError) or (losses := losses + 1) > MAX_LOSSES + 2 * threads:
                raise
            work.give_back(tasks)


class _Cargo(WorkerPlugin):
    """The study, on every worker that is there or joins.

    As an argument of the batches, it would draw them all to the worker that got it first.
    """

    def __init__(self, study: Study, parcel: Parcel) -> None:
        self.name = f"loopwright-{uuid.uuid4().hex}"
        self.study, self.parcel, self.version = study, parcel, VERSION

    def setup(self, worker: object) -> None:
        self._lock, self._threads = threading.Lock(), threading.local()
        self._stop = threading.Event()
        self._folder: Path | None = None

    def teardown(self, worker: object) -> None:
        self._stop.set()
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)

    def runner(self) -> Runner:
        """This thread's own."""
        if self.version != VERSION:
            raise ModelError(f"a worker has loopwright {VERSION}, and this computer {self.version}; install the same.")
        with self._lock:
            if self._folder is None:
                folder = Path(tempfile.mkdtemp(prefix="loopwright-"))
                self.parcel.unpack(folder)
                self._folder, self.study.model.path = folder, folder / "model.toml"
        runner: Runner = vars(self._threads).setdefault("runner", Runner(self.study, self._stop))
        return runner


class _Order:
    """A batch as a call without arguments. Dask would take a list of tuples apart, looking for tasks of its own."""

    def __init__(self, cargo: str, tasks: list[Task]) -> None:
        self.cargo, self.tasks = cargo, tasks

    def __call__(self) -> Batch:
        cargo = get_worker().plugins[self.cargo]
        assert isinstance(cargo, _Cargo)
        cases = (task.case._replace(values=cargo.parcel.translated(task.case.values)) for task in self.tasks)
        return cargo.runner().batch([Task(case, task.traced) for case, task in zip(cases, self.tasks, strict=True)])
