"""Bake, Bake to Copy, Clear and Refine."""

from typing import Any

from bpy.props import FloatProperty, IntProperty

from ..bake import copies, in_place, refine, sources
from ..bake.options import BakeOptions
from ..building import color_indexes
from ..jobs.report import Report
from ..jobs.steps import Steps
from ..jobs.targets import selected_objects, target_objects
from ..viewing import views
from .base import LongRunning, Reporting, target_property


class Baking(LongRunning):
    bl_options = {"UNDO"}
    target: target_property("SELECTED")

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if not self.properties.is_property_set("target") and not selected_objects():
            self.target = "VISIBLE"
        return self.start(context)

    def after_click(self, context: Any) -> None:
        if not views.is_rendering_live(context.scene):
            views.show_baked(context.scene, True)


class GL_LIGHTING_OT_bake(Baking):
    """Light the selected meshes as OpenGL would, and store the colours in an attribute"""

    bl_idname = "gl_lighting.bake"
    bl_label = "Bake"

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        which = "all visible" if properties.target == "VISIBLE" else "the selected"
        return f"Light {which} meshes as OpenGL would, and store the colours in an attribute"

    def steps(self, context: Any) -> Steps[Report]:
        return in_place.bake(target_objects(self.target), BakeOptions.of(context.scene))


class GL_LIGHTING_OT_bake_to_copy(Baking):
    """Bake into copies with modifiers applied and instances made real, replacing earlier copies"""

    bl_idname = "gl_lighting.bake_to_copy"
    bl_label = "Bake to Copy"

    def steps(self, context: Any) -> Steps[Report]:
        return copies.bake_to_copy(target_objects(self.target), BakeOptions.of(context.scene))

    def after_click(self, context: Any) -> None:
        sources.set_aside(context.visible_objects, Report())
        super().after_click(context)


class GL_LIGHTING_OT_clear(Reporting):
    """Remove the baked colours and baked copies of the selected objects"""

    bl_idname = "gl_lighting.clear"
    bl_label = "Clear"
    bl_options = {"UNDO"}
    target: target_property("SELECTED")

    def run(self, context: Any) -> Report:
        return in_place.clear(target_objects(self.target), BakeOptions.of(context.scene))


class GL_LIGHTING_OT_refine(LongRunning):
    """Add vertices to the selected meshes where the light changes too fast for their faces"""

    bl_idname = "gl_lighting.refine"
    bl_label = "Refine for Lighting"
    bl_options = {"REGISTER", "UNDO"}
    target: target_property("SELECTED")
    tolerance: FloatProperty(
        name="Tolerance",
        description="How far an interpolated colour may be from the true one, from 0 to 1",
        default=0.03,
        min=0.001,
        max=1,
        precision=3,
        step=1,
    )
    budget: IntProperty(
        name="Vertex Budget", description="The most vertices to add to a mesh", default=2000, min=1
    )

    def steps(self, context: Any) -> Steps[Report]:
        return refine.refine(target_objects(self.target), self.tolerance, self.budget)


class GL_LIGHTING_OT_share_out_indexes(Reporting):
    """Set GL_COLOR_INDEXES so that each of the scene's materials has a ramp of its own"""

    bl_idname = "gl_lighting.share_out_indexes"
    bl_label = "Share Out Indexes"
    bl_options = {"UNDO"}

    def run(self, context: Any) -> Report:
        return color_indexes.share_out(context.scene)


CLASSES = (
    GL_LIGHTING_OT_bake,
    GL_LIGHTING_OT_bake_to_copy,
    GL_LIGHTING_OT_clear,
    GL_LIGHTING_OT_refine,
    GL_LIGHTING_OT_share_out_indexes,
)
