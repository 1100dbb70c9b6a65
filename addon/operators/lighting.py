"""Adds the lights that a scene lacks."""

from ..building import lights
from ..jobs.changes import Changes, object_mode
from ..jobs.context import Context
from ..jobs.report import Report
from .base import Reporting


class GL_LIGHTING_OT_add_default_light(Reporting):
    """Add a white light from the upper front, which shows the form of floors and figures alike"""

    bl_idname = "gl_lighting.add_default_light"
    bl_label = "Add Key Light"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> Report:
        with object_mode(), Changes() as changes:
            lights.add_key_light(changes, context.scene)
            changes.keep()
        return Report("Added a light from the upper front")


class GL_LIGHTING_OT_world_to_lights(Reporting):
    """Turn the world into ambient light and up to four suns, replacing those made earlier"""

    bl_idname = "gl_lighting.world_to_lights"
    bl_label = "World to Lights"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> Report:
        with Changes() as changes:
            report = lights.world_to_lights(changes, context.scene)
            changes.keep()
        lights.remove_replaced_suns()
        context.view_layer.update()
        return report


CLASSES = (GL_LIGHTING_OT_add_default_light, GL_LIGHTING_OT_world_to_lights)
