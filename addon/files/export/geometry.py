"""Changes to the throw-away meshes of an export."""

from __future__ import annotations

from typing import Any

import numpy as np
from bpy.types import Mesh
from mathutils import Matrix

from ....core.validation import Floats
from ...building.builder import set_normals
from ...mapping import attributes

FIELDS = {"FLOAT": "value", "FLOAT_VECTOR": "vector", "FLOAT_COLOR": "color"}
NORMALS = "gl_export_normal"  # follows the corners as they are reversed


def transform(data: Mesh, matrix: Matrix) -> None:
    """Move the vertices, and keep the outside of each face as its front."""
    normals = attributes.floats(data.corner_normals, "vector", 3)
    normals = (normals @ np.array(matrix.to_3x3().inverted())).astype(np.float32)
    data.transform(matrix, shape_keys=True)
    if matrix.is_negative:
        add_attribute(data, NORMALS, "FLOAT_VECTOR", "CORNER", normals)
        data.flip_normals()
        carrier: Any = data.attributes[NORMALS]
        normals = attributes.floats(carrier.data, "vector", 3)
        data.attributes.remove(carrier)
    set_normals(data, normals)


def add_attribute(data: Mesh, name: str, kind: Any, domain: Any, values: Floats) -> None:
    """Colours become the active and the render ones."""
    attribute: Any = data.attributes.new(name, kind, domain)
    attribute.data.foreach_set(FIELDS[kind], values.astype(np.float32, copy=False).ravel())
    if kind == "FLOAT_COLOR":
        data.color_attributes.active_color_name = data.color_attributes.default_color_name = name
