"""Times rivals in turns, so that the machine's mood falls on both alike."""

import statistics
import time
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    beside: str
    ours: float  # seconds
    theirs: float
    target: float | None = None  # the most that ours / theirs may be

    def __str__(self):
        ratio = self.ours / self.theirs
        verdict = ""
        if self.target:
            verdict = f"at most {self.target:.3g}: {'met' if ratio <= self.target else 'MISSED'}"
        ours, theirs = (f"{1000 * seconds:,.0f} ms" for seconds in (self.ours, self.theirs))
        return f"| {self.work} | {ours} | {self.beside} | {theirs} | {ratio:.3g} | {verdict} |"


def medians(*jobs, rounds=7, before=lambda _job: None):
    """The median seconds of each job, after one round that warms caches and compiles shaders."""
    times = [[] for _ in jobs]
    for _ in range(rounds + 1):
        for job, own in zip(jobs, times, strict=True):
            before(job)
            start = time.perf_counter()
            job()
            own.append(time.perf_counter() - start)
    return [statistics.median(own[1:]) for own in times]
