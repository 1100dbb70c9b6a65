"""Checksums of all that a bake depends on. When they no longer match, the bake is out of date."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...core import Mesh, Surface
from ..jobs.targets import has_geometry
from ..mapping import attributes
from ..mapping.lights import Lights
from ..mapping.objects import copies_in, evaluated_mesh, rendered_objects
from ..mapping.scene import SceneReader
from ..settings import marks
from .options import BakeOptions
from .records import checksum

# How to read each type of attribute: its field, its width and its type in numpy.
_READING = {
    **dict.fromkeys(("INT", "INT8"), ("value", 1, np.int32)),
    **dict.fromkeys(attributes.COLOR_TYPES, ("color", 4, np.float32)),
    "BOOLEAN": ("value", 1, np.bool_),
    "FLOAT": ("value", 1, np.float32),
    "FLOAT2": ("vector", 2, np.float32),
    "FLOAT_VECTOR": ("vector", 3, np.float32),
}


def _of_values(*values: object) -> int:
    return zlib.crc32(repr(values).encode()) >> 1 | 1


def combined(checksums: Iterable[int]) -> int:
    """The same in any order."""
    return _of_values(*sorted(checksums))


class Inputs:
    def __init__(self, reader: SceneReader, options: BakeOptions) -> None:
        scene, self._multiply = reader.lighting, options.multiply
        blocks = options.occlusion or any(each.casts_shadows for each in scene.lights)
        anywhere = _of_values(
            _of_lights(reader.found),
            (scene.model, scene.terms, scene.specular_model, scene.index_bits, scene.light_space),
            reader.settings.use_strongest_lights,
            replace(options, attribute="Any", overwrite=False, shared_meshes="", multiply=""),
            blocks and _blockers(reader),
        )
        self._has_highlights = "specular" in scene.terms and any(
            any(each.light.specular[:3]) for each in scene.lights
        )
        # Moving the eye changes only the meshes that have highlights.
        self.lightings = (anywhere, checksum(scene.view, anywhere))
        self._surfaces: dict[int, tuple[Surface, int, bool]] = {}

    def of(self, mesh: Mesh, data: bpy.types.Mesh) -> tuple[int, int]:
        """The checksums of the lighting and of the mesh, which was read from `data`."""
        own, shines = mesh.flat + 2 * len(mesh.corner_vertices), False
        for surface in mesh.surfaces:
            _, material, has_specular = self._surfaces.get(id(surface)) or self._surface(surface)
            own, shines = (own * 31 + material) & 0x7FFFFFFF, shines or has_specular
        if mesh.lights is not None or mesh.normal_mode != "normalize":
            own = _of_values(own, mesh.lights, mesh.normal_mode)
        factors = attributes.corner_colors(data, self._multiply) if self._multiply else None
        arrays = (mesh.matrix, mesh.positions, mesh.normals, mesh.face_surfaces, mesh.colors)
        for values in (*arrays, factors):
            if values is not None:
                own = checksum(values, own)
        return self.lightings[shines and self._has_highlights], own

    def _surface(self, surface: Surface) -> tuple[Surface, int, bool]:
        tracking, sides = surface.color_material, (surface.front, surface.material("back"))
        shines = any(any(side.specular[:3]) for side in sides)
        shines |= tracking is not None and tracking.mode == "specular"
        # Holding the surface keeps its id from being used again.
        found = surface, _of_values(sides, tracking, surface.lighting), shines
        self._surfaces[id(surface)] = found
        return found


def _of_lights(lights: Lights) -> int:
    """Not of the balanced values, or moving one prop would outdate a whole level."""
    is_balanced = lights.has_auto and lights.space == "display"
    return combined(
        _of_values(each.placed.light, each.placed.casts_shadows, is_balanced and each.lamp)
        for each in lights.alone
    )


def _blockers(reader: SceneReader) -> int:
    depsgraph: Any = reader.depsgraph
    found = [
        _of_values(
            each.radius,
            *(sorted(obj.name for obj in side) for side in vars(each.blockers).values()),
        )
        for each in reader.lights
    ]
    for obj in rendered_objects(depsgraph.view_layer).difference(copies_in(depsgraph.scene)):
        if has_geometry(obj) and obj.visible_shadow:
            evaluated = obj.evaluated_get(depsgraph)
            own = checksum(np.array(evaluated.matrix_world))
            if isinstance(evaluated.data, bpy.types.Mesh):
                with evaluated_mesh(evaluated) as data:
                    own = checksum(attributes.positions(data), own) if data.vertices else own
            found.append(own)
    return combined(found)


def of_copy(copy: bpy.types.Object) -> int:
    """Covers what making the copy again would replace, but for its bakes."""
    data: Any = copy.data
    baked, found = marks.baked_names(data), [checksum(attributes.corner_vertices(data))]
    for attribute in data.attributes:
        name, reading = attribute.name, _READING.get(attribute.data_type)
        if reading and not name.startswith(".") and name not in baked:
            field, width, dtype = reading
            values = np.empty(len(attribute.data) * width, dtype)
            attribute.data.foreach_get(field, values)
            found.append(checksum(values))
    placement = checksum(np.array(copy.matrix_basis))
    return _of_values(combined(found), placement, len(data.materials), bool(data.shape_keys))
