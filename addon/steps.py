"""Long jobs are generators that yield their progress, from 0 to 1. Closing one cancels it."""

from __future__ import annotations

import gc
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from typing import TypeVar

T = TypeVar("T")
Steps = Generator[float, None, T]


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """A job keeps many small objects alive, and scanning them took a quarter of a large bake."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def finish(steps: Steps[T], show: Callable[[float], object] = lambda _: None) -> T:
    with closing(steps), no_garbage_collection():
        while True:
            try:
                show(next(steps))
            except StopIteration as stop:
                return stop.value


def part(steps: Steps[T], start: float, size: float) -> Steps[T]:
    """`steps` as that share of a larger job."""
    with closing(steps):
        while True:
            try:
                progress = next(steps)
            except StopIteration as stop:
                return stop.value
            yield start + size * progress
