"""Blender's context as operators and panels get it. The stubs say that it may have no scene."""

from typing import TYPE_CHECKING

import bpy

if TYPE_CHECKING:

    class Context(bpy.types.Context):
        scene: bpy.types.Scene  # pyright: ignore[reportIncompatibleVariableOverride]
        view_layer: bpy.types.ViewLayer  # pyright: ignore[reportIncompatibleVariableOverride]

else:
    Context = bpy.types.Context
