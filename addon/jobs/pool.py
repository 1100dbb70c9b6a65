"""Memory for many small arrays that all go at the same time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Empty = Callable[[int, Any], NDArray[Any]]  # `np.empty` or `Pool.empty`
CHUNK_SIZE = 1 << 20


class Pool:
    """Hands out parts of large arrays, each of which lives as long as any of its parts.

    Thousands of separate arrays would scatter the heap, which slows Blender's next update too.
    """

    def __init__(self) -> None:
        self._chunks: dict[Any, tuple[NDArray[Any], int]] = {}  # with how much of each is taken

    def empty(self, count: int, dtype: Any) -> NDArray[Any]:
        chunk, start = self._chunks.get(dtype, (None, 0))
        if chunk is None or start + count > len(chunk):
            chunk, start = np.empty(max(count, CHUNK_SIZE), dtype), 0
        self._chunks[dtype] = chunk, start + count
        return chunk[start : start + count]
