"""Makes Steps of work that cannot yield, because it is deep in calls of its own."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue

from .steps import Steps, T

SLICE = 0.05  # seconds

Pause = Callable[[float], None]


class _Cancelled(BaseException):
    pass


def in_slices(work: Callable[[Pause], T]) -> Steps[T]:
    """`work` must not touch bpy, and must often call its argument with its progress.

    It runs in a thread, but only while this one waits for it, and so never beside Blender.
    """
    progress: SimpleQueue[float | None] = SimpleQueue()
    goes_on: SimpleQueue[bool] = SimpleQueue()
    result: Future[T] = Future()
    deadline = time.monotonic() + SLICE

    def pause(share: float) -> None:
        nonlocal deadline
        if time.monotonic() > deadline:
            progress.put(share)
            if not goes_on.get():
                raise _Cancelled
            deadline = time.monotonic() + SLICE

    def run() -> None:
        try:
            result.set_result(work(pause))
        except BaseException as error:
            result.set_exception(error)
        progress.put(None)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        while (share := progress.get()) is not None:
            yield share
            goes_on.put(True)
    finally:
        goes_on.put(False)
        thread.join()
    return result.result()
