"""The objects that an operator or a command works on."""

from __future__ import annotations

from typing import Any

import bpy
from bpy.types import Object

from .report import UserError

GEOMETRY_TYPES = {"MESH", "CURVE", "SURFACE", "FONT", "META"}


def has_geometry(obj: Any) -> bool:
    return obj.type in GEOMETRY_TYPES or (
        obj.type == "EMPTY" and obj.instance_collection is not None
    )


def visible_objects() -> list[Object]:
    """Those that have geometry. Called from a viewport in local view, only what that shows."""
    bpy.context.view_layer.update()
    objects = bpy.context.view_layer.objects
    return [obj for obj in objects if obj.visible_get() and has_geometry(obj)]


def selected_objects() -> list[Object]:
    """Those that have geometry. With none selected, those being edited or painted."""
    bpy.context.view_layer.update()
    objects = bpy.context.selected_objects or bpy.context.objects_in_mode
    return [obj for obj in objects if has_geometry(obj)]


def target_objects(target: str) -> list[Object]:
    """The "SELECTED" or "VISIBLE" objects, of which there must be some."""
    found = selected_objects() if target == "SELECTED" else visible_objects()
    if not found:
        raise UserError(f"No mesh is {target.lower()}")
    return found
