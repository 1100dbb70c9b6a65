import threading

import numpy as np
import pytest

from gl_lighting.core.lighting.blocks import BLOCK_SIZE, for_each_block


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, BLOCK_SIZE, 7 * BLOCK_SIZE + 3])
def test_each_vertex_is_in_one_block(count, threads):
    blocks, visits = [], np.zeros(count, int)
    for_each_block(count, blocks.append, threads)
    for block in blocks:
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
