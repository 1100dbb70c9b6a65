"""Turns the world and the scene's settings into GL's lighting model."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import LightModel, srgb
from ...core.state import BLACK, Vector
from .. import compat
from ..jobs.report import UserError
from ..settings import settings_of
from .nodes import ShaderReader


def auto_ambient(scene: Any) -> Vector:
    """The world's colour times its strength, as a display value. It is also the background."""
    if scene.world is None:
        return BLACK
    tree = compat.node_tree(scene.world)
    linear = ShaderReader(tree).total("emission") if tree else np.array(scene.world.color)
    return (*srgb.encode(linear).tolist(), 1.0)


def world_notes(scene: Any) -> list[str]:
    """What Auto mode cannot map."""
    is_mapped = scene.world is not None and settings_of(scene).mode == "AUTO"
    return ShaderReader(compat.node_tree(scene.world)).notes if is_mapped else []


def light_model(scene: Any) -> LightModel:
    settings = settings_of(scene)
    ambient = auto_ambient(scene) if settings.mode == "AUTO" else settings.ambient
    try:
        return LightModel(
            ambient, settings.local_viewer, settings.two_side, settings.separate_specular
        )
    except ValueError as error:
        raise UserError(f"Scene '{scene.name}': {error}") from None
