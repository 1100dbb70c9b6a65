"""Keeps Blender's own panels available under the GL Lighting engine."""

from __future__ import annotations

from typing import Any

import bpy

from ..addon.engine import ENGINE

# EEVEE's panels for what Auto mode reads. The rest are those that Blender offers any engine.
_FROM_EEVEE = {
    "DATA_PT_EEVEE_light",
    "DATA_PT_EEVEE_light_influence",
    "DATA_PT_spot",
    "EEVEE_MATERIAL_PT_context_material",
    "EEVEE_MATERIAL_PT_surface",
    "EEVEE_WORLD_PT_surface",
    "OBJECT_PT_light_linking",
    "OBJECT_PT_shading",
}
# The node editor's copy of a panel shares its set of engines.
_REPLACED = {"DATA_PT_light", "NODE_DATA_PT_light"}
_WITHOUT_EFFECT = ("freestyle", "preview")


def _panels() -> list[Any]:
    return [each for each in bpy.types.Panel.__subclasses__() if hasattr(each, "COMPAT_ENGINES")]


def offer() -> None:
    for panel in _panels():
        name = panel.__name__
        useless = name in _REPLACED or any(word in name.lower() for word in _WITHOUT_EFFECT)
        if name in _FROM_EEVEE or ("BLENDER_RENDER" in panel.COMPAT_ENGINES and not useless):
            panel.COMPAT_ENGINES.add(ENGINE)


def withdraw() -> None:
    for panel in _panels():
        if ENGINE in panel.COMPAT_ENGINES:
            panel.COMPAT_ENGINES.remove(ENGINE)
