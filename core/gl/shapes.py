"""GLUT's and GLU's solid shapes, as counter-clockwise quads with unit normals.

Each function returns positions and normals of shape (4·quads, 3). A quad at a pole or a tip has
two corners at one place.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..transforms import unit
from ..validation import Doubles

Quads = tuple[Doubles, Doubles]


def sphere(radius: float, slices: int, stacks: int) -> Quads:
    latitude = np.linspace(-math.pi / 2, math.pi / 2, stacks + 1)
    out, up = np.cos(latitude).round(15), np.sin(latitude)
    return _revolved(radius * out, radius * up, out, up, slices)


def torus(inner_radius: float, outer_radius: float, sides: int, rings: int) -> Quads:
    out, up = _circle(sides)
    return _revolved(outer_radius + inner_radius * out, inner_radius * up, out, up, rings)


def tube(base: float, top: float, height: float, slices: int, stacks: int) -> Quads:
    """The open side of a cylinder or cone, from z = 0 to `height`."""
    out, up, _ = unit(np.array([height, base - top, 0.0]))
    along = np.linspace(0, 1, stacks + 1)
    return _revolved(base + (top - base) * along, height * along, out, up, slices)


def cone(base: float, height: float, slices: int, stacks: int) -> Quads:
    return _joined(_revolved([0, base], 0, 0, -1, slices), tube(base, 0, height, slices, stacks))


def cylinder(radius: float, height: float, slices: int, stacks: int) -> Quads:
    return _joined(
        _revolved([0, radius], 0, 0, -1, slices),
        tube(radius, radius, height, slices, stacks),
        _revolved([radius, 0], height, 0, 1, slices),
    )


def cube(size: float) -> Quads:
    top = np.array([(-1, -1, 1), (1, -1, 1), (1, 1, 1), (-1, 1, 1)], np.float64)
    faces = [np.roll(face, turn, axis=1) for turn in range(3) for face in (top, -top[::-1])]
    return np.concatenate(faces) * size / 2, np.repeat(np.mean(faces, axis=1), 4, axis=0)


def _circle(steps: int) -> tuple[Doubles, Doubles]:
    # The last point is exactly the first, so that the seam closes.
    angle = np.arange(steps + 1) % steps * math.tau / steps
    return np.cos(angle), np.sin(angle)


def _revolved(r: ArrayLike, z: ArrayLike, out: ArrayLike, up: ArrayLike, slices: int) -> Quads:
    """Turn an outline (r, z), whose normals are (out, up), about the z axis."""
    r, z, out, up = np.broadcast_arrays(r, z, out, up)
    cos, sin = _circle(slices)

    def quads(radial: Doubles, axial: Doubles) -> Doubles:
        x, y = np.outer(radial, cos), np.outer(radial, sin)
        grid = np.stack([x, y, np.outer(axial, np.ones_like(cos))], axis=-1)
        corners = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
        return np.stack(corners, axis=2).reshape(-1, 3)

    return quads(r, z), quads(out, up)


def _joined(*parts: Quads) -> Quads:
    positions, normals = zip(*parts, strict=True)
    return np.concatenate(positions), np.concatenate(normals)
