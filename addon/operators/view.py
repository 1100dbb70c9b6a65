"""Ways to look at the light, and scenes to look at."""

from typing import Any

import bpy
from bpy.props import EnumProperty

from ...core.gl.classic_scenes import CLASSIC_SCENES
from ..jobs.changes import object_mode
from ..jobs.report import Report
from ..viewing import classic, views
from .base import Reporting


class GL_LIGHTING_OT_toggle_show_baked(bpy.types.Operator):
    """Show the baked colours flat in the viewport, or go back. No material is changed"""

    bl_idname = "gl_lighting.toggle_show_baked"
    bl_label = "Show Baked"

    def execute(self, context: Any) -> set[Any]:
        views.show_baked(context.scene, not views.is_showing_baked())
        return {"FINISHED"}


class GL_LIGHTING_OT_toggle_engine(bpy.types.Operator):
    """Draw the viewport and renders as OpenGL would, or go back to the earlier engine"""

    bl_idname = "gl_lighting.toggle_engine"
    bl_label = "GL View"
    bl_options = {"UNDO"}

    def execute(self, context: Any) -> set[Any]:
        views.use_engine(context.scene, not views.is_rendering_live(context.scene))
        return {"FINISHED"}


class GL_LIGHTING_OT_add_scene(Reporting):
    """Add a classic lighting example as a new scene"""

    bl_idname = "gl_lighting.add_scene"
    bl_label = "Add Classic Scene"
    bl_options = {"UNDO"}
    name: EnumProperty(
        name="Scene",
        items=[
            (name.upper().replace("-", "_"), title, program.__doc__ or "")
            for name, (title, program, _) in CLASSIC_SCENES.items()
        ],
    )

    def run(self, context: Any) -> Report:
        with object_mode():
            scene = classic.classic_scene(self.name.lower().replace("_", "-"))
        classic.look_at(scene)
        return Report(f"Added the scene {scene.name!r}")


CLASSES = (
    GL_LIGHTING_OT_toggle_show_baked,
    GL_LIGHTING_OT_toggle_engine,
    GL_LIGHTING_OT_add_scene,
)
