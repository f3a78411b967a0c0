"""What every command does with messages, errors and Ctrl-C."""

import contextlib
import errno
import io
import logging
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator

import click

from ..diagram.errors import ModelError
from ..diagram.results import SimulationError
from ..library import PluginError

DONE, FAILED, WRONG, INTERRUPTED = 0, 1, 2, 130


def printable(text: object) -> str:
    """`text` without the control characters by which a file could steer a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))


def show(data: object) -> None:
    click.echo(printable(data))


def tell(message: object) -> None:
    click.echo(printable(message), err=True)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


def reported(command: Callable[[], int]) -> int:
    """Call `command` and give its exit status. Whatever goes wrong becomes a message on standard error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger, handler = logging.getLogger("loopwright"), _Messages()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            return command()
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED
    except (ModelError, PluginError) as error:
        tell(error)
        return WRONG
    except SimulationError as error:
        tell(error)
        return FAILED
    except OSError as error:
        tell(f"{error.filename or 'loopwright'}: {error.strerror or error}.")
        return _status_of(error)
    except MemoryError:
        tell("There is not enough memory; record less, or thin the record with --every.")
        return FAILED
    except Exception as error:
        if os.environ.get("LOOPWRIGHT_TRACEBACK"):
            raise
        tell(f"Unexpected {type(error).__name__}: {error}. Set LOOPWRIGHT_TRACEBACK=1 to see where it arose.")
        return FAILED
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _status_of(error: OSError) -> int:
    """A bad path is a wrong call; a disk that fills up is not."""
    return FAILED if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO) else WRONG


@contextlib.contextmanager
def interruption() -> Iterator[threading.Event]:
    """An event that the first Ctrl-C sets, so that work can end in good order. A second one raises as usual."""
    event = threading.Event()

    def handle(number: int, frame: object) -> None:
        if event.is_set():
            raise KeyboardInterrupt
        event.set()

    if threading.current_thread() is not threading.main_thread():
        yield event
        return
    previous = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield event
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
