"""Long calculations are generators, so that the caller can show progress, pause or stop."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from typing import TypeVar

T = TypeVar("T")
# Yields its progress from 0 to 1 where it knows that, and else None.
Work = Generator[float | None, None, T]


def within(work: Work[T], start: float, size: float) -> Generator[float, None, T]:
    """`work` as that share of a larger job. Its progress is never None, and never falls."""
    progress = 0.0
    with closing(work):
        while True:
            try:
                progress = max(next(work) or 0, progress)
            except StopIteration as stop:
                return stop.value
            yield start + size * progress
