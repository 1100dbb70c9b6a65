"""The GL values of one light, material or scene, for its read-only properties."""

from __future__ import annotations

from typing import Any

from bpy.types import ID, Light, Material

from ..jobs.report import UserError
from ..settings.fields import LIGHT_FIELDS, MATERIAL_FIELDS, tracking_values, values_of
from ..settings.hooks import State
from .auto_light import auto_light
from .lights import local_light
from .materials import auto_material, map_material
from .world import auto_ambient, light_model


def in_effect(owner: ID) -> State | None:
    try:
        if isinstance(owner, Light):
            return local_light(owner)
        if isinstance(owner, Material):
            return map_material(owner).surface.front
        return light_model(owner)
    except UserError:  # a property's getter cannot raise; the panel shows the message
        return None


def auto_values(owner: ID) -> dict[str, Any]:
    if isinstance(owner, Light):
        return values_of(auto_light(owner), LIGHT_FIELDS)
    if not isinstance(owner, Material):
        return {"ambient": auto_ambient(owner)}
    auto = auto_material(owner)
    return {
        **values_of(auto.surface.front, MATERIAL_FIELDS),
        **tracking_values(auto.surface.color_material),
        "color_attribute": auto.attribute or "",
    }
