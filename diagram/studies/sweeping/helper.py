"""A process that makes runs for a sweep on the same computer. It reads batches, and ends when its input does."""

import os
import pickle
import queue
import signal
import sys
import threading
from typing import Any

from .... import library
from .sweep_runner import Runner, Task


def _listen(messages: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            messages.put(pickle.load(sys.stdin.buffer))
    finally:
        # The sweep has ended or was killed, and the main thread may be deep in a long run.
        os._exit(0)


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What a plug-in prints must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(messages,), daemon=True).start()
    study, plugins = messages.get()
    for file in plugins:
        library.load_plugin(file)
    runner, tasks = Runner(study), list[Task]()
    while True:
        pickle.dump(runner.batch(tasks), answers)
        answers.flush()
        tasks = messages.get()


if __name__ == "__main__":
    serve()
