"""Vertices and shapes: records each glBegin … glEnd with the state that it is drawn in."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import validation
from ..meshes.primitives import PRIMITIVES, Primitive
from ..scene import Surface
from ..state import Vector
from . import shapes
from .arguments import numbers, to_fractions
from .errors import GLError, look_up
from .lighting_calls import LightingCalls
from .recording import Draw, DrawState, EnabledLight

FARTHEST_W = 1e-12  # a vertex with w = 0 is put very far along its direction


def _forms(family: str, size: int, suffix: str) -> tuple[Callable[..., None], Callable[..., None]]:
    """The two entry points such as glColor3f and glColor3fv."""
    name = f"gl{family}{size}{suffix}"

    def vector_form(self: DrawingCalls, v: Any) -> None:
        values = numbers(name, v, size)
        if family == "Vertex":
            self._vertex(values)
        elif family == "Normal":
            self._normal = to_fractions(name, values, suffix)
        else:
            self._color = (*to_fractions(name, values, suffix), 1.0)[:4]

    def scalar_form(self: DrawingCalls, *values: float) -> None:
        if len(values) != size:
            raise TypeError(f"{name} takes {size} numbers, got {len(values)}")
        vector_form(self, values)

    return scalar_form, vector_form


class DrawingCalls(LightingCalls):
    def __init__(self, max_lights: int) -> None:
        super().__init__(max_lights)
        self._normal: Vector = (0.0, 0.0, 1.0)
        self._draws: list[Draw] = []
        self._vertices: list[Vector] = []  # of the open primitive: position, normal and colour
        self._vertex_surfaces: list[Surface] = []

    glColor3b, glColor3bv = _forms("Color", 3, "b")
    glColor3s, glColor3sv = _forms("Color", 3, "s")
    glColor3i, glColor3iv = _forms("Color", 3, "i")
    glColor3ub, glColor3ubv = _forms("Color", 3, "ub")
    glColor3us, glColor3usv = _forms("Color", 3, "us")
    glColor3ui, glColor3uiv = _forms("Color", 3, "ui")
    glColor3f, glColor3fv = glColor3d, glColor3dv = _forms("Color", 3, "f")
    glColor4b, glColor4bv = _forms("Color", 4, "b")
    glColor4s, glColor4sv = _forms("Color", 4, "s")
    glColor4i, glColor4iv = _forms("Color", 4, "i")
    glColor4ub, glColor4ubv = _forms("Color", 4, "ub")
    glColor4us, glColor4usv = _forms("Color", 4, "us")
    glColor4ui, glColor4uiv = _forms("Color", 4, "ui")
    glColor4f, glColor4fv = glColor4d, glColor4dv = _forms("Color", 4, "f")
    glNormal3b, glNormal3bv = _forms("Normal", 3, "b")
    glNormal3s, glNormal3sv = _forms("Normal", 3, "s")
    glNormal3i, glNormal3iv = _forms("Normal", 3, "i")
    glNormal3f, glNormal3fv = glNormal3d, glNormal3dv = _forms("Normal", 3, "f")
    glVertex2s, glVertex2sv = glVertex2i, glVertex2iv = _forms("Vertex", 2, "i")
    glVertex2f, glVertex2fv = glVertex2d, glVertex2dv = _forms("Vertex", 2, "f")
    glVertex3s, glVertex3sv = glVertex3i, glVertex3iv = _forms("Vertex", 3, "i")
    glVertex3f, glVertex3fv = glVertex3d, glVertex3dv = _forms("Vertex", 3, "f")
    glVertex4s, glVertex4sv = glVertex4i, glVertex4iv = _forms("Vertex", 4, "i")
    glVertex4f, glVertex4fv = glVertex4d, glVertex4dv = _forms("Vertex", 4, "f")

    # PyOpenGL's forms without a suffix take numbers or one sequence.

    def glColor(self, *values: Any) -> None:
        self._by_count("Color", values)

    def glNormal(self, *values: Any) -> None:
        self._by_count("Normal", values)

    def glVertex(self, *values: Any) -> None:
        self._by_count("Vertex", values)

    def _by_count(self, family: str, values: Any) -> None:
        values = np.ravel(values)
        if (form := getattr(self, f"gl{family}{len(values)}fv", None)) is None:
            raise TypeError(f"gl{family} does not take {len(values)} numbers")
        form(values)

    def glRectf(self, x1: float, y1: float, x2: float, y2: float) -> None:
        x1, y1, x2, y2 = numbers("glRectf", (x1, y1, x2, y2), 4)
        self.glBegin(self.GL_POLYGON)
        for corner in ((x1, y1), (x2, y1), (x2, y2), (x1, y2)):
            self._vertex(corner)
        self.glEnd()

    def glBegin(self, mode: int) -> None:
        self._outside_begin("glBegin")
        look_up("glBegin", dict(enumerate(PRIMITIVES)), mode)
        self._primitive = int(mode)
        self._vertices, self._vertex_surfaces = [], []

    def _vertex(self, values: Vector) -> None:
        if self._primitive is not None:  # GL neither draws nor refuses a vertex outside glBegin
            *xyz, w = (*values, *(0.0, 1.0)[len(values) - 2 :])
            position = [value / (w or FARTHEST_W) for value in xyz]
            self._vertices.append((*position, *self._normal, *self._color))
            self._vertex_surfaces.append(self._surface())

    def glEnd(self) -> None:
        if self._primitive is None:
            raise GLError("GL_INVALID_OPERATION", "glEnd has no glBegin before it")
        primitive, self._primitive = PRIMITIVES[self._primitive], None
        self._record(None, primitive, np.reshape(self._vertices, (-1, 10)), self._vertex_surfaces)

    def _record(
        self, shape: str | None, primitive: Primitive, vertices: Any, surfaces: list[Surface]
    ) -> None:
        """`surfaces` has one entry for each vertex, or one for all."""
        places: dict[Surface, int] = {}
        indices = [places.setdefault(each, len(places)) for each in surfaces or [self._surface()]]
        self._draws.append(
            Draw(
                shape,
                primitive,
                self._draw_state(),
                *np.split(vertices, [3, 6], axis=1),
                surfaces=list(places),
                surface_indices=np.resize(indices, len(vertices)),
            )
        )

    def _enabled_lights(self) -> tuple[EnabledLight, ...]:
        return tuple(self._light_state(name) for name in self._lights if self._enabled[name])

    def _light_state(self, name: int) -> EnabledLight:
        in_world = self._placed_under_camera.get(name, False)
        return EnabledLight(name - self.GL_LIGHT0, self._lights[name], in_world)

    def _draw_state(self) -> DrawState:
        normalize, rescale = self._enabled[self.GL_NORMALIZE], self._enabled[self.GL_RESCALE_NORMAL]
        return DrawState(
            lights=self._enabled_lights(),
            model=self._model,
            modelview=self._modelview.matrix,
            view=self._modelview.view,
            projection=self._stacks[self.GL_PROJECTION][-1].matrix,
            normal_mode="normalize" if normalize else "rescale" if rescale else "none",
            flat=self._shade_model == self.GL_FLAT,
            clockwise=self._front_face == self.GL_CW,
            blend=self._enabled[self.GL_BLEND],
        )

    def glutSolidSphere(self, radius: float, slices: int, stacks: int) -> None:
        self._shape("Sphere", shapes.sphere, {"radius": radius}, slices=slices, stacks=stacks)

    def glutSolidTorus(
        self, innerRadius: float, outerRadius: float, sides: int, rings: int
    ) -> None:
        sizes = {"innerRadius": innerRadius, "outerRadius": outerRadius}
        self._shape("Torus", shapes.torus, sizes, sides=sides, rings=rings)

    def glutSolidCube(self, size: float) -> None:
        self._shape("Cube", shapes.cube, {"size": size})

    def glutSolidCone(self, base: float, height: float, slices: int, stacks: int) -> None:
        sizes = {"base": base, "height": height}
        self._shape("Cone", shapes.cone, sizes, slices=slices, stacks=stacks)

    def glutSolidCylinder(self, radius: float, height: float, slices: int, stacks: int) -> None:
        sizes = {"radius": radius, "height": height}
        self._shape("Cylinder", shapes.cylinder, sizes, slices=slices, stacks=stacks)

    def gluNewQuadric(self) -> object:
        """Quadrics here are always filled, smooth and facing outwards, which are GLU's defaults."""
        return object()

    def gluDeleteQuadric(self, quad: object) -> None:
        """There is nothing to free."""

    def gluSphere(self, quad: object, radius: float, slices: int, stacks: int) -> None:
        self.glutSolidSphere(radius, slices, stacks)

    def gluCylinder(
        self, quad: object, base: float, top: float, height: float, slices: int, stacks: int
    ) -> None:
        sizes = {"base": base, "top": top, "height": height}
        self._shape("Cylinder", shapes.tube, sizes, slices=slices, stacks=stacks)

    def _shape(
        self, name: str, make: Callable[..., shapes.Quads], sizes: dict[str, float], **steps: int
    ) -> None:
        self._outside_begin(f"a solid {name.lower()}")
        positions, normals = make(
            *(validation.number(key, value) for key, value in sizes.items()),
            *(validation.whole_number(key, value, 1) for key, value in steps.items()),
        )
        colors = np.broadcast_to(self._color, (len(positions), 4))
        self._record(name, "quads", np.hstack([positions, normals, colors]), [])
        self._normal = tuple(normals[-1].tolist())  # as after GLUT's own glNormal calls
