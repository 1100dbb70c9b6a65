"""Registers all but the panels."""

from __future__ import annotations

from typing import Any

import bpy

from . import cli
from .engine import programs
from .engine.render_engine import GLLightingEngine
from .operators import bake, files, presets, view
from .settings.bake import BakeSettings
from .settings.light import LightInEffect, LightSettings
from .settings.material import BackSettings, MaterialInEffect, MaterialSettings
from .settings.object import BakedAttribute, MeshSettings, ObjectSettings
from .settings.scene import ModelInEffect, RenderSettings, SceneSettings
from .viewing import watchers

CLASSES = (
    *(LightInEffect, LightSettings),
    *(MaterialInEffect, BackSettings, MaterialSettings),
    *(ObjectSettings, BakedAttribute, MeshSettings),
    *(BakeSettings, RenderSettings, ModelInEffect, SceneSettings),
    bake.GL_LIGHTING_OT_bake,
    bake.GL_LIGHTING_OT_bake_to_copy,
    bake.GL_LIGHTING_OT_clear,
    bake.GL_LIGHTING_OT_refine,
    bake.GL_LIGHTING_OT_share_out_indexes,
    files.GL_LIGHTING_OT_copy_code,
    files.GL_LIGHTING_OT_paste_code,
    files.GL_LIGHTING_OT_export_baked,
    files.GL_LIGHTING_OT_export_code,
    files.GL_LIGHTING_OT_import_code,
    files.GL_LIGHTING_OT_export_mtl,
    files.GL_LIGHTING_OT_import_mtl,
    presets.GL_LIGHTING_OT_apply_preset,
    presets.GL_LIGHTING_OT_save_light_preset,
    presets.GL_LIGHTING_OT_save_material_preset,
    view.GL_LIGHTING_OT_add_scene,
    view.GL_LIGHTING_OT_toggle_engine,
    view.GL_LIGHTING_OT_toggle_show_baked,
    GLLightingEngine,
)
SETTINGS: dict[Any, type] = {
    bpy.types.Light: LightSettings,
    bpy.types.Material: MaterialSettings,
    bpy.types.Mesh: MeshSettings,
    bpy.types.Object: ObjectSettings,
    bpy.types.Scene: SceneSettings,
}

_command: Any = None


def is_registered() -> bool:
    return hasattr(bpy.types.Scene, "gl_lighting")


def register() -> None:
    global _command
    if is_registered():
        return
    for each in CLASSES:
        bpy.utils.register_class(each)
    for owner, settings in SETTINGS.items():
        owner.gl_lighting = bpy.props.PointerProperty(type=settings, name="GL Lighting")
    watchers.register()
    # The bpy module has no command line, and crashes on exit if it holds a command.
    if bpy.app.binary_path:
        _command = bpy.utils.register_cli_command("gl_lighting", cli.blender_command)


def unregister() -> None:
    global _command
    if not is_registered():
        return
    if _command is not None:
        bpy.utils.unregister_cli_command(_command)
        _command = None
    watchers.unregister()
    programs.release()
    for owner in SETTINGS:
        del owner.gl_lighting
    for each in reversed(CLASSES):
        bpy.utils.unregister_class(each)
