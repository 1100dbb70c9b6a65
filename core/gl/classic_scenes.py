"""The classic scenes of the lighting chapter, each a short program of GL calls."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import normals
from ..color_models import hsv_to_rgb
from ..presets import MATERIAL_PRESETS
from ..state import BLACK, WHITE
from ..validation import Doubles
from . import Context


def lit_sphere(gl: Context) -> None:
    """A shiny sphere under one directional light"""
    _sphere_stage(gl)
    gl.glutSolidSphere(1, 20, 16)


def second_light(gl: Context) -> None:
    """The lit sphere, and a spot that misses it"""
    _sphere_stage(gl)
    gl.glLightfv(gl.GL_LIGHT1, gl.GL_AMBIENT, (0.2, 0.2, 0.2, 1))
    gl.glLightfv(gl.GL_LIGHT1, gl.GL_DIFFUSE, WHITE)
    gl.glLightfv(gl.GL_LIGHT1, gl.GL_SPECULAR, WHITE)
    gl.glLightfv(gl.GL_LIGHT1, gl.GL_POSITION, (-2, 2, 1, 1))
    gl.glLightf(gl.GL_LIGHT1, gl.GL_CONSTANT_ATTENUATION, 1.5)
    gl.glLightf(gl.GL_LIGHT1, gl.GL_LINEAR_ATTENUATION, 0.5)
    gl.glLightf(gl.GL_LIGHT1, gl.GL_QUADRATIC_ATTENUATION, 0.2)
    gl.glLightfv(gl.GL_LIGHT1, gl.GL_SPOT_DIRECTION, (-1, -1, 0))
    gl.glLightf(gl.GL_LIGHT1, gl.GL_SPOT_CUTOFF, 45)
    gl.glLightf(gl.GL_LIGHT1, gl.GL_SPOT_EXPONENT, 2)
    gl.glEnable(gl.GL_LIGHT1)
    gl.glutSolidSphere(1, 20, 16)


def material_grid(gl: Context) -> None:
    """Ambient colour by row; highlights and emission by column"""
    _orthographic(gl, 6, 4.5)
    _light(gl, (0, 3, 2, 0))
    gl.glLightModelfv(gl.GL_LIGHT_MODEL_AMBIENT, (0.4, 0.4, 0.4, 1))
    gl.glMaterialfv(gl.GL_FRONT, gl.GL_DIFFUSE, (0.1, 0.5, 0.8, 1))
    for y, ambient in ((3, BLACK), (0, (0.7, 0.7, 0.7, 1)), (-3, (0.8, 0.8, 0.2, 1))):
        for x, specular, shininess, emission in (
            (-3.75, BLACK, 0, BLACK),
            (-1.25, WHITE, 5, BLACK),
            (1.25, WHITE, 100, BLACK),
            (3.75, BLACK, 0, (0.3, 0.2, 0.2, 1)),
        ):
            gl.glMaterialfv(gl.GL_FRONT, gl.GL_AMBIENT, ambient)
            gl.glMaterialfv(gl.GL_FRONT, gl.GL_SPECULAR, specular)
            gl.glMaterialf(gl.GL_FRONT, gl.GL_SHININESS, shininess)
            gl.glMaterialfv(gl.GL_FRONT, gl.GL_EMISSION, emission)
            _sphere_at(gl, (x, y, 0), 1, 16)


def moving_light(gl: Context, spin: float = 0) -> None:
    """A light that circles a torus"""
    _perspective(gl, 40, (0, 0, 5))
    gl.glPushMatrix()
    gl.glRotatef(spin, 1, 0, 0)
    _light(gl, (0, 0, 1.5, 1))
    gl.glPopMatrix()
    gl.glutSolidTorus(0.275, 0.85, 8, 15)


def headlight(gl: Context) -> None:
    """A light that stays at the eye"""
    _light(gl, (0, 0, 0, 1))  # before the camera, so in eye space
    _perspective(gl, 40, (0, 0, 5))
    gl.glutSolidTorus(0.275, 0.85, 8, 15)


def color_material(gl: Context) -> None:
    """The diffuse colour follows the vertex colour"""
    _sphere_stage(gl, shininess=25)
    gl.glColorMaterial(gl.GL_FRONT, gl.GL_DIFFUSE)
    gl.glEnable(gl.GL_COLOR_MATERIAL)
    gl.glColor3f(0.9, 0.45, 0.15)
    gl.glutSolidSphere(1, 20, 16)


def spotlight(gl: Context) -> None:
    """Coloured spheres under one spot"""
    _perspective(gl, 45, (0, 8, 9))
    _light(gl, (0, 5, 0, 1))
    gl.glLightfv(gl.GL_LIGHT0, gl.GL_SPOT_DIRECTION, (0, -1, 0))
    gl.glLightf(gl.GL_LIGHT0, gl.GL_SPOT_CUTOFF, 35)
    gl.glLightf(gl.GL_LIGHT0, gl.GL_SPOT_EXPONENT, 2)
    _shiny(gl, 50)
    gl.glEnable(gl.GL_COLOR_MATERIAL)
    for x in range(-3, 4):
        for z in range(-3, 4):
            gl.glColor3fv(hsv_to_rgb(((x + z) % 3 / 3, 0.8, 1)))
            _sphere_at(gl, (1.1 * x, 0, 1.1 * z), 0.5, 16)


def two_sided(gl: Context) -> None:
    """A triangle that is red in front and blue behind, seen from both sides"""
    _perspective(gl, 40, (0, 0, 5))
    _light(gl, (0, 1, 3, 1))
    gl.glLightModeli(gl.GL_LIGHT_MODEL_TWO_SIDE, gl.GL_TRUE)
    gl.glMaterialfv(gl.GL_FRONT, gl.GL_AMBIENT_AND_DIFFUSE, (0.9, 0.1, 0.1, 1))
    gl.glMaterialfv(gl.GL_BACK, gl.GL_AMBIENT_AND_DIFFUSE, (0.1, 0.2, 0.9, 1))
    for x, turn in ((-1.1, 25), (1.1, 155)):
        gl.glPushMatrix()
        gl.glTranslatef(x, 0, 0)
        gl.glRotatef(turn, 0, 1, 0)
        gl.glBegin(gl.GL_TRIANGLES)
        gl.glNormal3f(0, 0, 1)
        for corner in ((-0.9, -1), (0.9, -1), (0, 1.1)):
            gl.glVertex2fv(corner)
        gl.glEnd()
        gl.glPopMatrix()


def sphere_in_a_box(gl: Context) -> None:
    """An open box with averaged normals, and one with face normals"""
    _perspective(gl, 45, (0, 5, 5.5))
    _light(gl, (0, 1.5, 3, 1))
    gl.glLightModeli(gl.GL_LIGHT_MODEL_LOCAL_VIEWER, gl.GL_TRUE)
    gl.glLightModeli(gl.GL_LIGHT_MODEL_TWO_SIDE, gl.GL_TRUE)
    _shiny(gl, 50)
    corners = np.array([(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)])
    faces = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (0, 2, 6, 4), (1, 5, 7, 3)])
    averaged = normals.vertex_normals(corners, faces)[faces]
    by_face = np.repeat(normals.face_normals(corners, faces), 4, axis=0)
    for x, box_normals in ((-1.5, averaged), (1.5, by_face)):
        gl.glMaterialfv(gl.GL_FRONT_AND_BACK, gl.GL_AMBIENT_AND_DIFFUSE, (0.9, 0.2, 0.1, 1))
        _draw(gl, gl.GL_QUADS, corners[faces] + (x, 0, 0), box_normals)
        gl.glMaterialfv(gl.GL_FRONT_AND_BACK, gl.GL_AMBIENT_AND_DIFFUSE, (0.1, 0.8, 0.3, 1))
        _sphere_at(gl, (x, 0.4, 0), 0.9, 32)


def checkered_floor(gl: Context) -> None:
    """Flat-shaded strips, where the last vertex colours each triangle"""
    _perspective(gl, 50, (0, 6, 10))
    _light(gl, (0, 3, 0, 1))
    gl.glShadeModel(gl.GL_FLAT)
    gl.glEnable(gl.GL_COLOR_MATERIAL)
    gl.glNormal3f(0, 1, 0)
    for z in range(-5, 5):
        gl.glBegin(gl.GL_TRIANGLE_STRIP)
        for x in range(-5, 6):
            gl.glColor3fv((0.9, 0.9, 0.9) if (x + z) % 2 else (0.1, 0.5, 0.5))
            gl.glVertex3f(x, 0, z)
            gl.glVertex3f(x, 0, z + 1)
        gl.glEnd()


def color_index(gl: Context) -> None:
    """The lit sphere in colour-index mode, on a black, magenta and white ramp"""
    _sphere_stage(gl, shininess=10)
    gl.glMaterialfv(gl.GL_FRONT, gl.GL_COLOR_INDEXES, (16, 47, 79))
    gl.glMaterialfv(gl.GL_FRONT, gl.GL_AMBIENT, BLACK)
    gl.glMaterialfv(gl.GL_FRONT, gl.GL_DIFFUSE, (1, 0, 1, 1))
    gl.glutSolidSphere(1, 20, 16)


def lit_surfaces(gl: Context) -> None:
    """A cylinder and a Bézier patch with analytic normals"""
    _perspective(gl, 40, (0, 4, 6))
    _light(gl, (1, 4, 4, 1))
    gl.glLightModeli(gl.GL_LIGHT_MODEL_TWO_SIDE, gl.GL_TRUE)
    _shiny(gl, 40)
    u, v = np.meshgrid(np.linspace(0, 1, 33), np.linspace(0, 1, 17))

    outwards = np.stack(
        [np.sin(math.tau * u), np.zeros_like(u), np.cos(math.tau * u)], axis=-1
    ).round(12)
    gl.glMaterialfv(gl.GL_FRONT_AND_BACK, gl.GL_AMBIENT_AND_DIFFUSE, (0.2, 0.5, 0.9, 1))
    _draw_grid(gl, 0.8 * outwards + v[..., np.newaxis] * (0, 2, 0) - (1.7, 1, 0), outwards)

    heights = [(0, 0.6, 0.6, 0), (-1, 2, 1, 0), (0, -1, 1.5, -1), (0, 0.5, -0.5, 0.4)]
    net = [[(0.9 * i - 0.2, heights[i][j], 1.3 - 0.9 * j) for j in range(4)] for i in range(4)]
    gl.glMaterialfv(gl.GL_FRONT_AND_BACK, gl.GL_AMBIENT_AND_DIFFUSE, (0.8, 0.55, 0.15, 1))
    _draw_grid(gl, *normals.bezier_patch(net, u, v))


def material_presets(gl: Context) -> None:
    """The 25 material presets"""
    _orthographic(gl, 6, 4.5)
    _light(gl, (1, 2, 3, 0))
    gl.glLightfv(gl.GL_LIGHT0, gl.GL_AMBIENT, (0.5, 0.5, 0.5, 1))
    for place, material in enumerate(MATERIAL_PRESETS.values()):
        gl.glMaterialfv(gl.GL_FRONT, gl.GL_AMBIENT, material.ambient)
        gl.glMaterialfv(gl.GL_FRONT, gl.GL_DIFFUSE, material.diffuse)
        gl.glMaterialfv(gl.GL_FRONT, gl.GL_SPECULAR, material.specular)
        gl.glMaterialf(gl.GL_FRONT, gl.GL_SHININESS, material.shininess)
        _sphere_at(gl, (2.2 * (place % 5 - 2), 1.75 * (2 - place // 5), 0), 0.8, 32)


def _orthographic(gl: Context, half_width: float, half_height: float) -> None:
    gl.glMatrixMode(gl.GL_PROJECTION)
    gl.glOrtho(-half_width, half_width, -half_height, half_height, 1, 20)
    _look_from(gl, (0, 0, 10))


def _perspective(gl: Context, degrees: float, eye: tuple[float, float, float]) -> None:
    gl.glMatrixMode(gl.GL_PROJECTION)
    gl.gluPerspective(degrees, 4 / 3, 1, 40)
    _look_from(gl, eye)


def _look_from(gl: Context, eye: tuple[float, float, float]) -> None:
    gl.glClearColor(0.1, 0.1, 0.12, 1)
    gl.glMatrixMode(gl.GL_MODELVIEW)
    gl.gluLookAt(*eye, 0, 0, 0, 0, 1, 0)


def _light(gl: Context, position: tuple[float, ...]) -> None:
    gl.glEnable(gl.GL_LIGHTING)
    gl.glEnable(gl.GL_LIGHT0)
    gl.glLightfv(gl.GL_LIGHT0, gl.GL_POSITION, position)


def _shiny(gl: Context, shininess: float) -> None:
    gl.glMaterialfv(gl.GL_FRONT_AND_BACK, gl.GL_SPECULAR, WHITE)
    gl.glMaterialf(gl.GL_FRONT_AND_BACK, gl.GL_SHININESS, shininess)


def _sphere_stage(gl: Context, shininess: float = 50) -> None:
    _orthographic(gl, 1.5, 1.5)
    _light(gl, (1, 1, 1, 0))
    _shiny(gl, shininess)


def _sphere_at(gl: Context, center: tuple[float, float, float], radius: float, steps: int) -> None:
    gl.glPushMatrix()
    gl.glTranslatef(*center)
    gl.glutSolidSphere(radius, steps, steps)
    gl.glPopMatrix()


def _draw(gl: Context, mode: int, positions: Doubles, directions: Doubles) -> None:
    gl.glBegin(mode)
    for position, normal in zip(positions.reshape(-1, 3), directions.reshape(-1, 3), strict=True):
        gl.glNormal3fv(normal)
        gl.glVertex3fv(position)
    gl.glEnd()


def _draw_grid(gl: Context, positions: Doubles, directions: Doubles) -> None:
    for row in range(len(positions) - 1):
        strip = (grid[[row + 1, row]].swapaxes(0, 1) for grid in (positions, directions))
        _draw(gl, gl.GL_QUAD_STRIP, *strip)


class ClassicScene(NamedTuple):
    title: str
    program: Callable[[Context], None]
    index_bits: int | None = None  # GL has no call for this: the window decides it


CLASSIC_SCENES = {
    "lit-sphere": ClassicScene("Lit Sphere", lit_sphere),
    "second-light": ClassicScene("Second Light", second_light),
    "material-grid": ClassicScene("Material Grid", material_grid),
    "moving-light": ClassicScene("Moving Light", moving_light),
    "headlight": ClassicScene("Headlight", headlight),
    "color-material": ClassicScene("Color Material", color_material),
    "spotlight": ClassicScene("Spotlight", spotlight),
    "two-sided": ClassicScene("Two-Sided", two_sided),
    "sphere-in-a-box": ClassicScene("Sphere in a Box", sphere_in_a_box),
    "checkered-floor": ClassicScene("Checkered Floor", checkered_floor),
    "color-index": ClassicScene("Color Index", color_index, index_bits=8),
    "lit-surfaces": ClassicScene("Lit Surfaces", lit_surfaces),
    "material-presets": ClassicScene("Material Presets", material_presets),
}
LEVEL = "torch-lit-level"  # it has Blender's own lights and textures, so it is no program
# The title of every scene on offer, and a line about it.
GALLERY = {name: (each.title, each.program.__doc__) for name, each in CLASSIC_SCENES.items()}
GALLERY[LEVEL] = "Torch-Lit Level", "A textured courtyard under a moon and 18 fires, with shadows"
