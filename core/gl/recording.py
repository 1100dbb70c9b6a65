"""What a Context has drawn."""

from __future__ import annotations

from array import array
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..lighting.shade import shade
from ..meshes.primitives import Primitive
from ..scene import Surface
from ..state import ColorMaterial, Face, Light, LightModel, Vector
from ..transforms import NormalMode, to_eye_space
from ..validation import Doubles, Floats, Ints

Part = tuple[Primitive, int]  # with its number of vertices
QUADS = (3, 3)


class Omission(str):
    """A note on something that changes GL's picture, and that a Scene lacks."""


LINES = Omission("Points and lines are left out")


class EnabledLight(NamedTuple):
    number: int
    light: Light  # in eye space
    placed_under_camera: bool


class Raster(NamedTuple):
    """The state that comes after lighting."""

    hidden: frozenset[Face]  # the sides of a face that are not filled
    planes: tuple[Vector, ...]  # in eye space
    viewport: tuple[int, ...]
    depth_test: bool
    blend: Literal["none", "alpha", "other"]
    srgb: bool
    omissions: tuple[Omission, ...]


@dataclass(frozen=True, eq=False)
class DrawState:
    """The state that cannot change between glBegin and glEnd."""

    lighting: bool
    color_material: ColorMaterial | None
    lights: tuple[EnabledLight, ...]
    model: LightModel
    modelview: Doubles
    view: Doubles | None
    projection: Doubles
    normal_mode: NormalMode
    flat: bool
    clockwise: bool
    raster: Raster
    in_list: bool

    def same_as(self, other: DrawState) -> bool:
        return self is other or all(
            mine is theirs or np.array_equal(mine, theirs)
            if isinstance(mine, np.ndarray) or isinstance(theirs, np.ndarray)
            else mine == theirs
            for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)
        )


@dataclass(frozen=True, eq=False)
class Draw:
    """One solid shape, or primitives in a row under one state. Arrays have a row a vertex."""

    name: str
    parts: list[Part]
    state: DrawState
    positions: Doubles
    normals: Doubles
    colors: Doubles
    surfaces: list[Surface]
    surface_indices: Ints
    provoking: tuple[int, int] = QUADS  # the corners that colour a quad's halves under GL_FLAT

    def front_colors(self) -> Floats:
        state = self.state
        return shade(
            *to_eye_space(state.modelview, state.normal_mode, self.positions, self.normals),
            [each.light for each in state.lights],
            [surface.front for surface in self.surfaces],
            state.model,
            material_indices=self.surface_indices,
            colors=self.colors,
            color_material=state.color_material,
            lighting=state.lighting,
        )


class Batch:
    """A Draw that can still grow."""

    def __init__(self, name: str, state: DrawState) -> None:
        self.name = name
        self.state = state
        self.parts: list[Part] = []
        self.rows = array("d")  # for each vertex: its position, normal and colour
        self.surfaces: dict[Surface, int] = {}
        self.surface_indices = array("i")

    def index_of(self, surface: Surface) -> int:
        return self.surfaces.setdefault(surface, len(self.surfaces))

    def finished(self, provoking: tuple[int, int] = QUADS) -> Draw:
        count = sum(count for _, count in self.parts)
        rows = np.array(self.rows[: 10 * count]).reshape(-1, 10)
        return Draw(
            self.name,
            self.parts,
            self.state,
            *(rows[:, :3], rows[:, 3:6], rows[:, 6:]),
            surfaces=list(self.surfaces),
            surface_indices=np.array(self.surface_indices[:count], np.intp),
            provoking=provoking,
        )
