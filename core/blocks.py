"""Runs a job over the vertices in blocks small enough to stay in the processor's cache."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import validation
from .validation import Floats

# Fixed, so that no result depends on the number of threads.
BLOCK_SIZE = 32_768
# Python's lock is held between numpy calls, which bounds what more threads could gain.
MOST_THREADS = 4


def for_each_block(count: int, job: Callable[[slice], None], threads: int | None) -> None:
    """Call `job` with slices that cover range(count). All threads have ended on return."""
    if threads is None:
        threads = min(_usable_cores(), MOST_THREADS)
    threads = validation.whole_number("threads", threads, 1)

    def run(start: int) -> None:
        with np.errstate(all="ignore"):
            job(slice(start, start + BLOCK_SIZE))

    starts = range(0, count, BLOCK_SIZE)
    if threads == 1 or len(starts) < 2:
        for start in starts:
            run(start)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run, starts))


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def rows(vectors: NDArray[Any]) -> Floats:
    """(B, k) as callers hold it, to the equation's float32 (k, B)."""
    return np.ascontiguousarray(vectors.T, np.float32)
