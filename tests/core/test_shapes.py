"""Every triangle of every shape, against freeglut and GLU by feedback."""

from itertools import product

import numpy as np
import pytest

from gl_lighting.core.formats.c.reader import read_c
from support import glut

SOLIDS = ["Sphere(1.5, 7, 5)", "Sphere(1, 3, 2)", "Cone(1, 2.5, 6, 3)", "Cylinder(1, 2, 5, 2)"]
SOLIDS += ["Torus(.5, 2, 5, 7)", "Cube(3)", "Teapot(1.5)", "Tetrahedron()", "Octahedron()"]
SOLIDS += ["Dodecahedron()", "Icosahedron()", "RhombicDodecahedron()"]
QUADRICS = ["Sphere(q, 1.5, 7, 5)", "Cylinder(q, 2, .5, 3, 6, 2)", "Cylinder(q, 1, 0, 2, 5, 1)"]
QUADRICS += ["Disk(q, 0, 2, 5, 2)", "Disk(q, 1, 2, 5, 3)", "PartialDisk(q, 0, 2, 4, 2, 30, -200)"]
OPTIONS = [
    f"gluQuadricNormals(q, GLU_{normals}); gluQuadricOrientation(q, GLU_{side});"
    for normals, side in product(("SMOOTH", "FLAT", "NONE"), ("OUTSIDE", "INSIDE"))
]
SHAPES = [f"glutSolid{call};" for call in SOLIDS]
SHAPES += [f"{options} glu{call};" for options, call in product(OPTIONS, QUADRICS)]
SHAPES += [f"gluQuadricTexture(q, GL_TRUE); glu{QUADRICS[0]};"]
CASES = [f"GLUquadric *q = gluNewQuadric(); glNormal3f(.6, 0, .8); {code}" for code in SHAPES]


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    with glut.screen() as environment:
        found = glut.triangles(CASES, tmp_path_factory.mktemp("shapes"), environment)
    return dict(zip(CASES, found, strict=True))


def fingerprints(triangles):
    """For each triangle with an area, numbers that do not depend on which corner is its first."""
    a, b, c = triangles[..., :3].swapaxes(0, 1)
    areas = np.cross(b - a, c - a)
    pairings = np.einsum("tci,tcj->tij", triangles[..., :3], triangles[..., 3:]).reshape(-1, 9)
    return np.hstack([triangles.sum(axis=1), areas, pairings])[np.abs(areas).max(axis=1) > 1e-5]


@pytest.mark.parametrize("flat", [False, True], ids=["smooth", "flat"])
@pytest.mark.parametrize("code", CASES, ids=lambda code: code[55:])
def test_a_shape_has_the_librarys_triangles_and_normals(real, code, flat):
    (mesh,) = read_c("glShadeModel(GL_FLAT);" * flat + code).scene.meshes
    corners = np.hstack([mesh.positions[mesh.corner_vertices], mesh.normals[mesh.lit_corners()]])
    theirs = real[code].copy()
    if flat:
        theirs[..., 3:] = theirs[:, 2:, 3:]  # feedback puts the provoking vertex last
        quads = mesh.face_starts[mesh.face_sizes() == 4, np.newaxis] + range(4)
        corners[quads] = np.roll(corners[quads], 1, axis=1)  # a flat quad has either diagonal
    ours, theirs = fingerprints(corners[mesh.corner_triangles()]), fingerprints(theirs)
    assert ours.shape == theirs.shape
    # A quad's two halves may come in either order, but all else is in the library's.
    gaps = [np.abs(ours - np.roll(theirs, shift, axis=0)).max(axis=1) for shift in (-1, 0, 1)]
    assert np.min(gaps, axis=0).max() < 2e-3
