"""What a Context has drawn."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..lighting.shade import shade
from ..meshes.primitives import Primitive
from ..scene import Surface
from ..state import Light, LightModel
from ..transforms import NormalMode, to_eye_space
from ..validation import Doubles, Floats, Ints


class EnabledLight(NamedTuple):
    number: int
    light: Light  # in eye space
    placed_under_camera: bool


@dataclass(frozen=True, eq=False)
class DrawState:
    """The state that cannot change between glBegin and glEnd."""

    lights: tuple[EnabledLight, ...]
    model: LightModel
    modelview: Doubles
    view: Doubles | None
    projection: Doubles
    normal_mode: NormalMode
    flat: bool
    clockwise: bool
    blend: bool

    def same_as(self, other: DrawState) -> bool:
        return all(
            np.array_equal(mine, theirs)
            if isinstance(mine, np.ndarray) or isinstance(theirs, np.ndarray)
            else mine == theirs
            for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)
        )


@dataclass(frozen=True, eq=False)
class Draw:
    """One glBegin … glEnd, or one solid shape, with a row in each array for each vertex."""

    shape: str | None
    primitive: Primitive
    state: DrawState
    positions: Doubles
    normals: Doubles
    colors: Doubles
    surfaces: list[Surface]
    surface_indices: Ints

    def front_colors(self) -> Floats:
        state = self.state
        return shade(
            *to_eye_space(state.modelview, state.normal_mode, self.positions, self.normals),
            [each.light for each in state.lights],
            [surface.front for surface in self.surfaces],
            state.model,
            material_indices=self.surface_indices,
            colors=self.colors,
            color_material=self.surfaces[0].color_material,
            lighting=self.surfaces[0].lighting,
        )
