"""Long jobs are generators that yield their progress, from 0 to 1. Closing one cancels it."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing
from typing import TypeVar

T = TypeVar("T")
Steps = Generator[float, None, T]


def finish(steps: Steps[T], show: Callable[[float], object] = lambda _: None) -> T:
    with closing(steps):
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
