"""Finds each vertex's material values: from one material, from several, or from its colour."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import validation
from ..state import Material
from ..validation import Floats, Ints
from .blocks import rows


class Reflectance(NamedTuple):
    """Material values for a block of vertices, in the equation's layout."""

    emission: Floats
    ambient: Floats
    diffuse: Floats
    specular: Floats
    alpha: Floats
    shininess: Floats


class MaterialTable:
    def __init__(self, materials: Sequence[Material], tracked: Collection[str] = ()) -> None:
        self._tracked = tracked
        self._values = rows(
            np.array(
                [(*m.emission, *m.ambient, *m.diffuse, *m.specular, m.shininess) for m in materials]
            )
        )
        self.may_shine = "specular" in tracked or any(any(m.specular[:3]) for m in materials)

    def at(self, which: Ints | None, color: Floats) -> Reflectance:
        """The values of materials `which`, with the tracked ones replaced by the (4, B) `color`."""
        if which is None:
            values = self._values
        elif which.min() == which.max():
            values = self._values[:, which[:1]]
        else:
            values = self._values.take(which, axis=1)
        emission, ambient, diffuse, specular = (
            color if name in self._tracked else values[4 * at : 4 * at + 4]
            for at, name in enumerate(("emission", "ambient", "diffuse", "specular"))
        )
        return Reflectance(
            emission[:3], ambient[:3], diffuse[:3], specular[:3], diffuse[3], values[-1]
        )


def checked_materials(
    material: Material | Sequence[Material],
    back_material: Material | Sequence[Material] | None,
    material_indices: ArrayLike | None,
    count: int,
    back: bool,
) -> tuple[list[Material], Ints | None]:
    """The materials of the side that is lit, and which of them each of `count` vertices has."""
    fronts = _as_list("material", material)
    backs = fronts if back_material is None else _as_list("back_material", back_material)
    if len(backs) == 1:
        backs = backs * len(fronts)
    if len(backs) != len(fronts):
        raise ValueError(f"back_material must be 1 or {len(fronts)} materials, got {len(backs)}")
    if material_indices is not None:
        which = validation.indices("material_indices", material_indices, (count,), len(fronts))
    elif len(fronts) == 1:
        which = None
    else:
        raise ValueError(f"material_indices must be given with {len(fronts)} materials, got None")
    return backs if back else fronts, which


def _as_list(name: str, value: Material | Sequence[Material]) -> list[Material]:
    if isinstance(value, str) or not isinstance(value, Sequence):
        return [validation.instance(name, value, Material)]
    if not value:
        raise ValueError(f"{name} must hold at least one Material, got {value!r}")
    return [validation.instance(f"{name}[{at}]", item, Material) for at, item in enumerate(value)]
