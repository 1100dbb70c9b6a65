"""The list of lights, and the chosen light."""

from __future__ import annotations

from typing import Any

import bpy

from ..addon.files.presets import LIGHT_FOLDER
from ..addon.jobs.report import UserError
from ..addon.mapping.auto_light import light_notes
from ..addon.mapping.lights import local_light
from ..addon.mapping.objects import is_rendered
from ..addon.settings import settings_of
from .layout import (
    OwnPresets,
    PropertiesPanel,
    SidebarPanel,
    colors,
    dot,
    full_width,
    mode_row,
    paragraphs,
    props,
    split,
)


class GL_LIGHTING_UL_lights(bpy.types.UIList):
    def draw_item(
        self,
        context: Any,
        layout: Any,
        data: Any,
        item: Any,
        icon: Any,
        active_data: Any,
        active_property: Any,
    ) -> None:
        light = settings_of(item.data)
        row = full_width(layout).row(align=True)
        row.active = is_rendered(item, context.view_layer)
        row.prop(settings_of(item), "use_light", text="")
        row.label(text=item.name, icon=f"LIGHT_{item.data.type}", translate=False)
        dot(row, light.effective.diffuse)

    def filter_items(self, context: Any, data: Any, property: str) -> tuple[list[int], list[int]]:
        objects, wanted = getattr(data, property), self.filter_name.lower()
        shown = [obj.type == "LIGHT" and wanted in obj.name.lower() for obj in objects]
        order: Any = bpy.types.UI_UL_list.sort_items_by_name(objects)
        return [self.bitflag_filter_item * each for each in shown], order

    def draw_filter(self, context: Any, layout: Any) -> None:
        layout.prop(self, "filter_name", text="")


class GL_LIGHTING_PT_lights(SidebarPanel):
    bl_label = "Lights"

    def draw(self, context: Any) -> None:
        layout, settings = split(self.layout, context), settings_of(context.scene)
        if settings.chosen_light is None:
            layout.operator_menu_enum("object.light_add", "type", text="Add Light", icon="ADD")
        else:
            layout.template_list(
                "GL_LIGHTING_UL_lights",
                "",
                context.scene,
                "objects",
                settings,
                "light_index",
                rows=2,
            )
        layout.prop(settings, "light_collection", placeholder="All")
        layout.prop(settings, "use_strongest_lights")


class GL_LIGHTING_PT_light_presets(OwnPresets, bpy.types.Panel):
    bl_label = "Light Presets"
    preset_subdir = LIGHT_FOLDER
    preset_add_operator = "gl_lighting.save_light_preset"


def _draw_light(layout: Any, context: Any, light: Any, obj: Any) -> None:
    layout, settings = split(layout, context), settings_of(light)
    values = mode_row(layout, settings)
    colors(layout, values, "ambient", "diffuse", "specular")
    if light.type in ("SPOT", "AREA"):
        props(layout, values, "spot_cutoff", "spot_exponent")
    if light.type != "SUN":
        props(layout, values, "constant_attenuation", "linear_attenuation", "quadratic_attenuation")
    try:
        local_light(light)
    except UserError as error:
        paragraphs(layout, context, [str(error)], "ERROR")
    paragraphs(layout, context, light_notes(light))
    switches = full_width(layout)
    switches.prop(settings, "use_shadows")
    if obj is not None:
        switches.prop(settings_of(obj), "follow_eye")


class GL_LIGHTING_PT_light(SidebarPanel):
    bl_label = ""
    bl_parent_id = "GL_LIGHTING_PT_lights"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return settings_of(context.scene).chosen_light is not None

    def draw_header(self, context: Any) -> None:
        self.layout.label(text=settings_of(context.scene).chosen_light.name, translate=False)

    def draw_header_preset(self, context: Any) -> None:
        GL_LIGHTING_PT_light_presets.draw_panel_header(self.layout)

    def draw(self, context: Any) -> None:
        obj = settings_of(context.scene).chosen_light
        _draw_light(self.layout, context, obj.data, obj)


class GL_LIGHTING_PT_light_properties(PropertiesPanel):
    bl_label = "GL Lighting"
    bl_context = "data"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.light is not None

    def draw_header(self, context: Any) -> None:
        if context.object is not None:
            self.layout.prop(settings_of(context.object), "use_light", text="")

    def draw_header_preset(self, context: Any) -> None:
        GL_LIGHTING_PT_light_presets.draw_panel_header(self.layout)

    def draw(self, context: Any) -> None:
        _draw_light(self.layout, context, context.light, context.object)
