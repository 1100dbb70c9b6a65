"""GLUT's regular solids, with the corners, faces and normals that freeglut gives them."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ..transforms import unit
from ..validation import Doubles

Triangles = tuple[Doubles, Doubles]  # positions and normals, each (3·triangles, 3)


def tetrahedron() -> Triangles:
    return _solid([(1, 0, 0), *_ring(-1 / 3, 3)], "132 023 031 012")


def octahedron() -> Triangles:
    return _solid([*np.identity(3), *-np.identity(3)], "012 051 024 045 321 315 342 354")


def icosahedron() -> Triangles:
    ring = _ring(1 / math.sqrt(5), 5)
    faces = "012 023 034 045 051 192 2a3 364 475 581 189 29a 3a6 467 578 b87 b98 ba9 b6a b76"
    positions, normals = _solid([(1, 0, 0), *ring, *-ring, (-1, 0, 0)], faces)
    edge = np.linalg.norm(positions[1] - positions[0])
    return positions, normals * math.sqrt(3) / 2 * edge**2  # freeglut's are that short


def dodecahedron() -> Triangles:
    golden = (1 + math.sqrt(5)) / 2
    corners = [
        corner
        for sizes in ((1, 1, 1), *(np.roll((0, golden, 1 / golden), turn) for turn in range(3)))
        for corner in itertools.product(*({-size, size} for size in sizes))
    ]
    pentagons = "b57dh agc64 9fd73 826ce dfijh 75103 cgjie 62014 jgabh if98e 15ba4 02893"
    faces = (f"{a}{b}{c} {a}{c}{e} {e}{c}{d}" for a, b, c, d, e in pentagons.split())
    return _solid(sorted(corners), " ".join(faces))


def rhombic_dodecahedron() -> Triangles:
    r = math.sqrt(0.5)
    waist = [(x, y, 0) for x in (-r, r) for y in (-r, r)]
    caps = [(x, y, z) for x, y in ((r, 0), (-r, 0), (0, r), (0, -r)) for z in (-0.5, 0.5)]
    rhombi = "7cd9 7932 7205 75ac d839 3102 04a5 abdc db68 3861 0164 a46b"
    faces = " ".join(f"{a}{b}{c} {a}{c}{d}" for a, b, c, d in rhombi.split())
    positions, normals = _solid(sorted([*waist, *caps, (0, 0, -1), (0, 0, 1)]), faces)
    return positions, np.where(abs(normals[:, 2:]) > 0.1, r, 1) * normals  # as short as freeglut's


def _ring(x: float, count: int) -> Doubles:
    """Corners on the unit sphere, around the x axis."""
    angle, radius = np.arange(count) * math.tau / count, math.sqrt(1 - x * x)
    return np.stack([np.full(count, x), radius * np.cos(angle), radius * np.sin(angle)], axis=1)


def _solid(corners: list, faces: str) -> Triangles:
    """`faces` has one digit, in base 36, for each corner of each triangle."""
    positions = np.array(corners, np.float64)[[int(at, 36) for at in faces.replace(" ", "")]]
    a, b, c = (positions[start::3] for start in range(3))
    return positions, np.repeat(unit(np.cross(b - a, c - a)), 3, axis=0)
