"""The first panel: the buttons that are used most, and the last report."""

from __future__ import annotations

from typing import Any

from ..addon.jobs import status
from ..addon.settings import settings_of
from ..addon.viewing import views
from .layout import SidebarPanel, full_width, paragraphs, props, split

LINES_SHOWN = 6


class GL_LIGHTING_PT_bake(SidebarPanel):
    bl_label = "Bake"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        column = layout.column(align=True)
        row = column.row()
        row.scale_y = 1.6
        row.operator("gl_lighting.bake", icon="RENDER_STILL")
        row = column.row(align=True)
        row.operator("gl_lighting.bake", text="Bake Visible").target = "VISIBLE"
        row.operator("gl_lighting.bake_to_copy")
        row = column.row(align=True)
        row.operator("gl_lighting.refine", text="Refine")
        row.operator("gl_lighting.clear")

        row = layout.row(align=True)
        row.operator("gl_lighting.toggle_show_baked", depress=views.is_showing_baked())
        row.operator("gl_lighting.toggle_engine", depress=views.is_rendering_live(context.scene))
        layout.prop(settings_of(context.scene), "use_live_bake")


class GL_LIGHTING_PT_report(SidebarPanel):
    bl_label = "Report"
    bl_parent_id = "GL_LIGHTING_PT_bake"
    bl_options = {"HIDE_HEADER"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return status.last() is not None

    def draw(self, context: Any) -> None:
        report: Any = status.last()
        paragraphs(self.layout, context, [report.summary], "CHECKMARK" if report.changed else "X")
        paragraphs(self.layout, context, report.warnings[:LINES_SHOWN], "ERROR")
        paragraphs(self.layout, context, report.notes[:LINES_SHOWN])
        if max(len(report.warnings), len(report.notes)) > LINES_SHOWN:
            paragraphs(self.layout, context, ["The Info editor has the rest"])


class GL_LIGHTING_PT_bake_output(SidebarPanel):
    bl_label = "Output"
    bl_parent_id = "GL_LIGHTING_PT_bake"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, bake = split(self.layout, context), settings_of(context.scene).bake
        for name in ("attribute", "domain", "storage", "channel", "shared_meshes", "scale"):
            layout.prop(bake, name)
        obj = context.object
        if obj and obj.type == "MESH":
            layout.prop_search(
                bake, "multiply", obj.data, "color_attributes", results_are_suggestions=True
            )
        else:
            layout.prop(bake, "multiply")
        props(full_width(layout), bake, "light_only", "keep_alpha", "raw", "overwrite")


class GL_LIGHTING_PT_bake_occlusion(SidebarPanel):
    bl_label = "Ambient Occlusion"
    bl_parent_id = "GL_LIGHTING_PT_bake"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_header(self, context: Any) -> None:
        self.layout.prop(settings_of(context.scene).bake, "occlusion", text="")

    def draw(self, context: Any) -> None:
        layout, bake = split(self.layout, context), settings_of(context.scene).bake
        layout.active = bake.occlusion
        props(layout, bake, "occlusion_distance", "occlusion_samples")
