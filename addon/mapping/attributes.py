"""Reads mesh data by the fast paths: as attributes, in bulk."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import srgb
from ...core.validation import Floats, Ints
from ..settings import settings_of

# A corner attribute that gives normals a length other than 1, which Blender's own cannot have.
NORMAL_LENGTH = "gl_normal_length"
MANY_FACES = 2000
COLOR_TYPES = ("FLOAT_COLOR", "BYTE_COLOR")


def floats(items: Any, field: str, width: int) -> Floats:
    values = np.empty(len(items) * width, np.float32)
    items.foreach_get(field, values)
    return values.reshape(-1, width)


def ints(items: Any, field: str, width: int = 1) -> Ints:
    values = np.empty(len(items) * width, np.int32)
    items.foreach_get(field, values)
    return values if width == 1 else values.reshape(-1, width)


def corner_vertices(data: Any) -> Ints:
    attribute = data.attributes.get(".corner_vert")
    return ints(attribute.data, "value") if attribute else np.zeros(0, np.int32)


def face_starts(data: Any, vertices: Ints) -> Ints:
    """Blender has no fast path to these, so they are counted out where all faces have one size."""
    count = len(data.polygons)
    if count > MANY_FACES:
        if len(vertices) == 3 * count:
            return np.arange(0, 3 * count, 3, np.int32)
        if len(vertices) == 4 * count and _all_quads(data, vertices.reshape(-1, 4)):
            return np.arange(0, 4 * count, 4, np.int32)
    return ints(data.polygons, "loop_start")


def _all_quads(data: Any, quads: Ints) -> bool:
    """In a quad, and no other face, the third edge leads on and the fourth leads back."""
    ends = ints(data.attributes[".edge_verts"].data, "value", 2)
    sums = ends[:, 0] + ends[:, 1]
    edges = ints(data.attributes[".corner_edge"].data, "value").reshape(-1, 4)
    return all(
        np.array_equal(sums.take(edges[:, at]), quads[:, at] + quads[:, (at + 1) % 4])
        for at in (2, 3)
    )


def color_attribute(data: Any, name: str) -> Any:
    attribute = data.attributes.get(name)
    is_color = attribute is not None and attribute.data_type in COLOR_TYPES
    return attribute if is_color and attribute.domain in ("POINT", "CORNER") else None


def display_colors(attribute: Any, raw: bool = False) -> Floats:
    """An attribute's colours as GL's numbers, on its own domain."""
    if raw:
        return floats(attribute.data, "color", 4)
    if attribute.data_type == "BYTE_COLOR":
        return floats(attribute.data, "color_srgb", 4)
    return srgb.encode_rgba(floats(attribute.data, "color", 4))


def corner_colors(data: Any, name: str, raw: bool = False) -> Floats | None:
    attribute = color_attribute(data, name)
    if attribute is None:
        return None
    colors = np.nan_to_num(display_colors(attribute, raw))
    return colors[corner_vertices(data)] if attribute.domain == "POINT" else colors


def baked_names(data: Any) -> list[str]:
    """The attributes of this mesh that a bake created."""
    return settings_of(data).baked.keys()
