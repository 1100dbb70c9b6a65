"""All that differs between Blender versions."""

from __future__ import annotations

from typing import Any

import bpy

_NODES_ARE_OPTIONAL = bpy.app.version < (5, 0)
_LIGHT_NODES_ARE_OPTIONAL = bpy.app.version < (5, 1)


def node_tree(owner: Any) -> Any:
    """The node tree in use on a material, world or light, or None."""
    is_light = isinstance(owner, bpy.types.Light)
    optional = _LIGHT_NODES_ARE_OPTIONAL if is_light else _NODES_ARE_OPTIONAL
    return None if optional and not owner.use_nodes else owner.node_tree


def ensure_node_tree(owner: Any) -> Any:
    if _NODES_ARE_OPTIONAL:
        owner.use_nodes = True
    return owner.node_tree


def light_tint(light: Any) -> tuple[float, ...]:
    """The factor that exposure and temperature put on a light's colour, from Blender 4.5 on."""
    color = light.temperature_color if getattr(light, "use_temperature", False) else (1, 1, 1)
    return tuple(channel * 2 ** getattr(light, "exposure", 0) for channel in color)


def is_normalized(light: Any) -> bool:
    return getattr(light, "normalize", True)


def use_png(image_settings: Any) -> None:
    if hasattr(image_settings, "media_type"):
        image_settings.media_type = "IMAGE"
    image_settings.file_format = "PNG"
    image_settings.color_mode = "RGBA"
    image_settings.color_depth = "8"
    image_settings.color_management = "FOLLOW_SCENE"


def allow_depth_writes(shader_info: Any) -> None:
    """Older versions let any shader set gl_FragDepth."""
    if hasattr(shader_info, "depth_write"):
        shader_info.depth_write("ANY")
