"""The one way in which this process does two things at once."""

from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from typing import Any, TypeVar

T = TypeVar("T")


def beside(work: Callable[..., T], *arguments: Any) -> Future[T]:
    """Begin some work on a thread. Unlike an executor's, that thread does not delay an exit."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work(*arguments))
        except BaseException as error:
            future.set_exception(error)

    Thread(target=run, daemon=True).start()
    return future
