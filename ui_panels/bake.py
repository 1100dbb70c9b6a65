"""The first panel: the buttons that are used most, and the bake's options."""

from __future__ import annotations

from ..addon.jobs.context import Context
from ..addon.settings import settings_of
from ..addon.settings.scene import VIEWS
from ..addon.viewing import views
from . import report
from .layout import SidebarPanel, button, full_width, props, split


class GL_LIGHTING_PT_bake(SidebarPanel):
    bl_label = "Bake"

    def draw(self, context: Context) -> None:
        layout, now = self.layout, views.current(context.scene)
        row = layout.row(align=True)
        for view, label, _, _ in VIEWS:
            button(row, "set_view", text=label, depress=view == now).view = view

        column = layout.column(align=True)
        row = column.row(align=True)
        row.scale_y = 1.6
        button(row, "bake", icon="RENDER_STILL")
        row = column.row(align=True)
        button(row, "bake", text="Bake Visible").target = "VISIBLE"
        button(row, "bake_to_copy")
        row = column.row(align=True)
        button(row, "refine", text="Refine...")
        button(row, "clear")
        layout.prop(settings_of(context.scene), "use_live_bake")
        report.draw_status(layout, context)


class BakeOptionsPanel(SidebarPanel):
    bl_parent_id = "GL_LIGHTING_PT_bake"
    bl_options = {"DEFAULT_CLOSED"}


class GL_LIGHTING_PT_bake_shadows(BakeOptionsPanel):
    bl_label = "Shadows"

    def draw_header(self, context: Context) -> None:
        self.layout.prop(settings_of(context.scene), "use_all_shadows", text="")

    def draw(self, context: Context) -> None:
        split(self.layout, context).prop(settings_of(context.scene).bake, "shadow_softness")


class GL_LIGHTING_PT_bake_occlusion(BakeOptionsPanel):
    bl_label = "Ambient Occlusion"

    def draw_header(self, context: Context) -> None:
        self.layout.prop(settings_of(context.scene).bake, "occlusion", text="")

    def draw(self, context: Context) -> None:
        layout, bake = split(self.layout, context), settings_of(context.scene).bake
        layout.active = bake.occlusion
        props(layout, bake, "occlusion_strength", "occlusion_distance", "occlusion_samples")


class GL_LIGHTING_PT_bake_output(BakeOptionsPanel):
    bl_label = "Output"

    def draw(self, context: Context) -> None:
        layout, settings = split(self.layout, context), settings_of(context.scene)
        bake, obj = settings.bake, context.object
        for name in ("attribute", "domain", "storage", "channel", "shared_meshes", "scale"):
            layout.prop(bake, name)
        if obj and obj.type == "MESH":
            layout.prop_search(
                bake, "multiply", obj.data, "color_attributes", results_are_suggestions=True
            )
        else:
            layout.prop(bake, "multiply")
        switches = props(full_width(layout), bake, "light_only", "keep_alpha", "overwrite")
        raw = switches.row()
        raw.active = settings.light_space == "DISPLAY"
        raw.prop(bake, "raw")
