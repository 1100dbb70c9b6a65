import threading
from types import SimpleNamespace

import numpy as np
import pytest

from gl_lighting.core.lighting import blocks, pacing
from gl_lighting.core.lighting.blocks import BLOCK_SIZE, for_each_block


@pytest.mark.parametrize("threads", [None, 1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, BLOCK_SIZE, 7 * BLOCK_SIZE + 3])
def test_each_vertex_is_in_one_block(count, threads):
    found, visits = [], np.zeros(count, int)
    for_each_block(count, found.append, threads)
    for block in found:
        visits[block] += 1
    assert (visits == 1).all()


@pytest.mark.parametrize("caller_fails", [True, False])
def test_an_error_in_either_thread_ends_both(caller_fails):
    caller, threads_before = threading.current_thread(), threading.active_count()
    both_working, started = threading.Barrier(2, timeout=60), set()

    def job(_block):
        if (thread := threading.current_thread()) not in started:
            started.add(thread)
            both_working.wait()
        if (thread is caller) == caller_fails:
            raise MemoryError

    with pytest.raises(MemoryError):
        for_each_block(8 * BLOCK_SIZE, job, 2)
    assert threading.active_count() == threads_before


def test_a_second_thread_is_used_only_while_it_pays(monkeypatch):
    """On a made-up clock, by which a block takes 1 alone, and `cost` beside a second thread."""
    machine, lock = SimpleNamespace(now=0, cost=1.5, pools=0, in_pool=False), threading.Lock()

    class Pool(blocks.ThreadPoolExecutor):
        def __enter__(self):
            machine.pools, machine.in_pool = machine.pools + 1, True
            return self

        def __exit__(self, *error):
            super().__exit__(*error)
            machine.in_pool = False

    def job(_block):
        with lock:
            machine.now += machine.cost if machine.in_pool else 1

    def calls_with_two_threads(calls, threads=None):
        machine.pools = 0
        for _ in range(calls):
            for_each_block(8 * BLOCK_SIZE, job, threads)
        return machine.pools

    monkeypatch.setattr(blocks, "ThreadPoolExecutor", Pool)
    monkeypatch.setattr(blocks, "time", SimpleNamespace(perf_counter=lambda: machine.now))
    monkeypatch.setattr(blocks, "_usable_cores", lambda: 2)
    monkeypatch.setattr(blocks, "_pacing", pacing.Pacing())
    assert calls_with_two_threads(20) == pacing.FIRST_TRIALS
    assert calls_with_two_threads(5, threads=2) == 5
    machine.cost = 0.6
    calls_with_two_threads(2 * pacing.CALLS_PER_TRIAL)
    assert calls_with_two_threads(20) == 20
