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
        self._left: dict[Any, NDArray[Any]] = {}

    def empty(self, count: int, dtype: Any) -> NDArray[Any]:
        left = self._left.get(dtype)
        if left is None or count > len(left):
            left = np.empty(max(count, CHUNK_SIZE), dtype)
        self._left[dtype] = left[count:]
        return left[:count]
