"""How GL's primitives join vertices into faces, and which vertex colours a flat face."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np

from .. import validation
from ..validation import Ints

Primitive = Literal[
    "points",
    "lines",
    "line_loop",
    "line_strip",
    "triangles",
    "triangle_strip",
    "triangle_fan",
    "quads",
    "quad_strip",
    "polygon",
]
PRIMITIVES: tuple[Primitive, ...] = get_args(Primitive)  # in the order of GL's numbers


def assemble(primitive: Primitive, count: int) -> Ints:
    """The points, lines or faces that `count` vertices make: a row of vertex indices for each.

    Faces keep GL's winding. Vertices left over at the end are dropped, as in GL.
    """
    validation.choice("primitive", primitive, PRIMITIVES)
    count = validation.whole_number("count", count, 0)

    def windows(step: int, offsets: list[int]) -> Ints:
        return np.arange(0, count - max(offsets), step)[:, np.newaxis] + offsets

    match primitive:
        case "points" | "lines" | "triangles" | "quads":
            size = {"points": 1, "lines": 2, "triangles": 3, "quads": 4}[primitive]
            return windows(size, list(range(size)))
        case "line_strip":
            return windows(1, [0, 1])
        case "line_loop":
            return np.vstack([windows(1, [0, 1]), [count - 1, 0]])[: count if count > 1 else 0]
        case "triangle_strip":
            faces = windows(1, [0, 1, 2])
            faces[1::2] = faces[1::2, [1, 0, 2]]
            return faces
        case "triangle_fan":
            return windows(1, [0, 1, 2]) * [0, 1, 1]
        case "quad_strip":
            return windows(2, [2, 0, 1, 3])
        case "polygon":
            return np.arange(count)[np.newaxis][: 1 if count > 2 else 0]


def provoking_vertices(primitive: Primitive, count: int) -> Ints:
    """For each row of `assemble`, the vertex whose colour it takes under GL_FLAT."""
    rows = assemble(primitive, count)
    return rows[:, :1].ravel() if primitive == "polygon" else rows[:, -1]


def provoking_corners(face_starts: Ints, corner_count: int) -> Ints:
    """For each corner of a mesh, the corner that colours its face under GL_FLAT.

    Triangles and quads take their last corner. Larger faces are GL_POLYGONs, and take their first.
    """
    sizes = np.diff(face_starts, append=corner_count)
    return np.repeat(np.where(sizes > 4, face_starts, face_starts + sizes - 1), sizes)
