"""What both commands do around their work: errors, signals and the exit status."""

import atexit
import errno
import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any

from jvcs_dist.support.errors import InputError, RunError
from jvcs_dist.support.printing import printable

FAILED, BAD_INPUT = 1, 2
_BROKEN_PIPE = 128 + 13  # as a shell reports SIGPIPE, which Windows lacks
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# What other errors say when the address space is used up.
_NO_ROOM = ("failed to map segment", "can't start new thread", "annot allocate memory", "bad_alloc")


def guarded(work: Callable[[], int | None]) -> int:
    """Do the work, and turn an error that the user can mend into one message and a status."""
    # Imports make many objects that live on. Searching them for cycles would take a second
    # as a command starts, and another as it ends.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"warning: {printable(str(message))}\n"
    try:
        status = work() or 0
        print(end="", flush=True)  # a closed pipe must show here, and not as Python exits
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except Exception as error:
        if not isinstance(error, InputError | RunError) and _ran_out_of_memory(error):
            text = "out of memory or address space; raise `ulimit -v`, or lower memory.limit_gb"
        elif isinstance(error, OSError) and error.errno in _DISK_FULL and error.filename:
            text = f"cannot write {printable(str(error.filename))}: {error.strerror}; make room"
        elif isinstance(error, InputError | RunError | OSError):
            text = "\n".join(map(printable, str(error).split("\n")))
        else:
            raise
        print(f"error: {text}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED


def _ran_out_of_memory(error: BaseException | None) -> bool:
    """Libraries often raise an error of their own in its place."""
    return error is not None and (
        isinstance(error, MemoryError)
        or any(sign in str(error) for sign in _NO_ROOM)
        or _ran_out_of_memory(error.__context__)
    )


class Interruption:
    """Ctrl-C or SIGTERM sets `stop`, so that the run can save its work. A second Ctrl-C ends it."""

    def __init__(self) -> None:
        self.stop = threading.Event()
        self.status = 0
        self._before: dict[int, Any] = {}

    def __enter__(self) -> "Interruption":
        for number in (signal.SIGINT, signal.SIGTERM):
            self._before[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _handle(self, number: int, _frame: object) -> None:
        if self.stop.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        self.status = 128 + number
        self.stop.set()
