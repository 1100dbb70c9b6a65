"""The textures of the torch-lit level, as (height, width, 4) display values that tile."""

from __future__ import annotations

import numpy as np

from ...core.state import Vector
from ...core.validation import Doubles

SIZE = 64
_Y, _X = np.mgrid[:SIZE, :SIZE]


def _noise(x: Doubles | int, y: Doubles | int) -> Doubles:
    """From −1 to 1, and the same for the same whole numbers."""
    return 2 * (np.sin(np.add(x * 12.9898, y * 78.233)) * 43758.5453 % 1) - 1


def _tinted(brightness: Doubles, color: Vector, alpha: Doubles | float = 1.0) -> Doubles:
    grain = 1 + 0.05 * _noise(_X, _Y) + 0.04 * _noise(_X // 4, _Y // 2)
    colors = (brightness * grain)[..., np.newaxis] * color
    return np.dstack([colors, np.broadcast_to(alpha, (SIZE, SIZE))]).clip(0, 1)


def masonry(width: int, height: int, color: Vector) -> Doubles:
    row = _Y // height
    x = (_X + row % 2 * width // 2) % SIZE
    stones = 1 + 0.1 * _noise(x // width, row) + 0.1 * (_Y % height == height - 1)
    return _tinted(np.where((x % width == 0) | (_Y % height == 0), 0.62, stones), color)


def planks() -> Doubles:
    boards = 1 + 0.1 * _noise(_X // 11, 0) + 0.08 * _noise(_X, _Y // 16)
    is_frame = (np.minimum(_X, _Y) < 6) | (np.maximum(_X, _Y) > SIZE - 7)
    return _tinted(
        np.where(is_frame, 0.75, np.where(_X % 11 == 5, 0.55, boards)), (0.72, 0.52, 0.3)
    )


def grate() -> Doubles:
    return _tinted(np.ones((SIZE, SIZE)), (0.3, 0.3, 0.33), 1.0 * ((_X % 21 < 4) | (_Y % 32 < 4)))


def banner() -> Doubles:
    """Red with a gold lozenge, and cut to a swallowtail."""
    across = np.abs(_X - SIZE / 2 + 0.5)
    is_gold = (np.abs(across + 2 * np.abs(_Y - 38) - 18) < 4) | (across > 27)
    cloth = _tinted(np.ones((SIZE, SIZE)), (0.75, 0.14, 0.14), 1.0 * (_Y + across / 2 > 15))
    cloth[is_gold, :3] = 0.95, 0.78, 0.3
    return cloth
