"""Finds out whether a second thread pays on this machine.

Threads hand Python's lock back and forth hundreds of times in a call. Where an idle core is slow
to wake, as in some virtual machines, or is busy with other work, that costs more than it gains.
"""

from __future__ import annotations

import statistics
from collections import deque

FIRST_TRIALS = 3
CALLS_PER_TRIAL = 24  # after the first ones, since the machine's load changes
TRIALS_KEPT = 3


class Pacing:
    """In a trial, one thread does some blocks of a call, and two do the rest."""

    def __init__(self) -> None:
        self._ratios: deque[float] = deque(maxlen=TRIALS_KEPT)
        self._calls = 0

    @property
    def threads_pay(self) -> bool:
        return not self._ratios or statistics.median(tuple(self._ratios)) < 1

    def is_trial(self) -> bool:
        """Asked once in each call that is large enough for one."""
        self._calls += 1
        return self._calls <= FIRST_TRIALS or self._calls % CALLS_PER_TRIAL == 0

    def record(self, alone: float, together: float) -> None:
        """The seconds that a block took, with one thread and with two."""
        self._ratios.append(together / max(alone, 1e-9))
