"""What the panels share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import blf
import bpy
from bl_ui.utils import PresetPanel

LABEL_MARGIN = 62  # pixels of a region's width that a label with an icon cannot use, at scale 1


class SidebarPanel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "GL Lighting"


class PropertiesPanel(bpy.types.Panel):
    bl_space_type = "PROPERTIES"
    bl_region_type = "WINDOW"


class OwnPresets(PresetPanel):
    preset_operator = "script.execute_preset"
    preset_subdir: str

    def draw(self, context: Any) -> None:
        # Until the folder exists, Blender's menu says "Missing Paths".
        bpy.utils.user_resource("SCRIPTS", path=f"presets/{self.preset_subdir}", create=True)
        super().draw(context)


def split(layout: Any, context: Any) -> Any:
    """Labels on the left. The sidebar has no room for keyframe dots; the I key still works."""
    layout.use_property_split = True
    layout.use_property_decorate = context.area.type == "PROPERTIES"
    return layout


def full_width(layout: Any) -> Any:
    """A column for switches, whose names would not fit beside the labels."""
    column = layout.column(align=True)
    column.use_property_split = False
    return column


def props(layout: Any, settings: Any, *names: str) -> Any:
    column = layout.column(align=True)
    for name in names:
        column.prop(settings, name)
    return column


def digits(values: Iterable[float], places: int) -> str:
    """Numbers of even width and with no leading zero, which lets three of them fit."""
    return "  ".join(
        f"{x:.{places}f}"[1:] if 0 <= x < 1 else f"{x:.{places - 1}f}"
        for x in (round(value, places) + 0.0 for value in values)  # adding turns -0.0 into 0.0
    )


def dot(layout: Any, color: Sequence[float]) -> None:
    """A swatch that needs no property, and that Blender does not dim."""
    layout.template_node_socket(color=(*(min(max(x, 0), 1) for x in color[:3]), 1))


def colors(layout: Any, values: Any, *names: str) -> None:
    """Blender dims a read-only swatch, so the numbers stand beside it."""
    column = layout.column(align=True)
    for name in names:
        if not values.is_property_readonly(name):
            column.prop(values, name)
            continue
        row = full_width(column).split(factor=0.4)
        label, value = row.row(), row.row(align=True)
        label.alignment = "RIGHT"
        label.label(text=values.bl_rna.properties[name].name)
        swatch = value.row()
        swatch.ui_units_x = 1.3
        swatch.prop(values, name, text="")
        value.label(text=" " + digits(getattr(values, name)[:3], 2), translate=False)


def mode_row(layout: Any, settings: Any) -> Any:
    """Draws Auto and Custom. Returns the values to show: read-only ones in Auto mode."""
    full_width(layout).row().prop(settings, "mode", expand=True)
    return settings if settings.mode == "CUSTOM" else settings.effective


def paragraphs(layout: Any, context: Any, texts: Iterable[str], icon: str = "INFO") -> None:
    """Labels do not wrap by themselves."""
    preferences = context.preferences
    scale = preferences.system.ui_scale
    blf.size(0, preferences.ui_styles[0].widget.points * scale)
    room = context.region.width - (LABEL_MARGIN + 20 * (context.area.type == "VIEW_3D")) * scale
    for text in texts:
        lines = [""]
        for word in text.split():
            longer = f"{lines[-1]} {word}".strip()
            if lines[-1] and blf.dimensions(0, longer)[0] > room:
                lines.append(word)
            else:
                lines[-1] = longer
        column = layout.column(align=True)
        column.scale_y = 0.8
        for number, line in enumerate(lines):
            column.label(text=line, icon="BLANK1" if number else icon, translate=False)
