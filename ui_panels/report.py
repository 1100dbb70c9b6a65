"""The state of the bakes and the last report, in a box whose height never changes."""

from __future__ import annotations

import json
from collections.abc import Sequence

import bpy
from bpy.types import UILayout

from ..addon.jobs import status
from ..addon.jobs.context import Context
from ..addon.jobs.report import Line, counted
from ..addon.viewing import outdated
from .layout import Panel, button, draw_lines, is_narrow, paragraphs, room_for_text, wrapped

HINT = "Bake lights the selected meshes, or all visible ones if none is selected"
LINES = 4  # of text in the box
BOX_MARGINS = 14  # pixels
DETAILS_WIDTH = 20  # in widgets
MOST_DETAILS = 12
_SHORT_LABELS = {"refine": "Refine...", "bake": "Bake..."}


def draw_status(layout: UILayout, context: Context) -> None:
    column = layout.column(align=True)
    _draw_survey(column.box().row(align=True), context)
    _draw_report(column.box().column(align=True), context)


def _draw_survey(row: UILayout, context: Context) -> None:
    if (found := outdated.last()) is None:
        row.label(text="", icon="MESH_DATA")
        return
    baked = len(found.fresh) + len(found.unknown)
    if names := found.outdated:
        row.alert = True
        row.label(text=f"{len(names):,} out of date", icon="TIME")
    elif baked and (names := found.unbaked):
        row.label(text=f"{len(names):,} not baked", icon="MESH_DATA")
    elif not baked:
        row.label(text="Nothing is baked yet", icon="MESH_DATA")
    elif found.unknown:
        row.label(text=f"{counted(baked, 'mesh')} baked", icon="MESH_DATA")
    else:
        row.label(text="Up to date", icon="CHECKMARK")
    if names:
        row.alert = False
        cell = row.row(align=True)
        cell.ui_units_x = 1 if is_narrow(context) else 2.2
        looks = {"text": "", "icon": "FILE_REFRESH"} if is_narrow(context) else {"text": "Bake"}
        button(cell, "bake", **looks).names = json.dumps(names)
        _select_button(row, names)


def _draw_report(column: UILayout, context: Context) -> None:
    report = status.last()
    lines = report.lines if report else []
    warnings = [line for line in lines if line.is_warning]
    if report is None:
        is_cut = _draw_text(column, context, HINT, "INFO", LINES)
    else:
        icon = "CHECKMARK" if report.changed else "X"
        is_cut = _draw_text(column, context, report.summary, icon, 1 if warnings else LINES)
    if warnings:
        _draw_text(column, context, warnings[0].text, "ERROR", LINES - 1)

    row = column.row(align=True)
    if warnings:
        _draw_remedies(row, context, warnings[0])
    if lines or is_cut:
        more = f"{len(warnings) - 1} More" if len(warnings) > 1 else "Details"
        row.popover(GL_LIGHTING_PT_report.__name__, text=more)
    else:
        row.label(text="")


def _draw_text(column: UILayout, context: Context, text: str, icon: str, height: int) -> bool:
    """Takes `height` lines, however long the text is. Returns whether it was cut short."""
    rows = wrapped(context, text, room_for_text(context) - BOX_MARGINS)
    if is_cut := len(rows) > height:
        rows[height - 1] = f"{rows[height - 1].rpartition(' ')[0]} …"
    draw_lines(column, [*rows, *[""] * height][:height], icon)
    return is_cut


def _draw_remedies(row: UILayout, context: Context, line: Line) -> None:
    objects = context.scene.objects
    if line.remedy in dir(bpy.ops.gl_lighting):  # pyright: ignore[reportAttributeAccessIssue]
        label = {"text": _SHORT_LABELS[line.remedy]} if line.remedy in _SHORT_LABELS else {}
        properties = button(row, line.remedy, **label)
        if line.names and hasattr(properties, "names"):
            properties.names = json.dumps(line.names)
    if any(name in objects for name in line.names[:MOST_DETAILS]):
        _select_button(row, line.names)


def _select_button(row: UILayout, names: Sequence[str]) -> None:
    button(row, "select_named", text="", icon="RESTRICT_SELECT_OFF").names = json.dumps(names)


class GL_LIGHTING_PT_report(Panel):
    bl_label = "Report"
    bl_description = "All that the last job had to say"
    bl_space_type = "VIEW_3D"
    bl_region_type = "HEADER"
    bl_ui_units_x = DETAILS_WIDTH

    def draw(self, context: Context) -> None:
        if (report := status.last()) is None:
            return
        layout, width = self.layout, DETAILS_WIDTH * 20 - 50
        paragraphs(layout, context, [report.summary], "CHECKMARK" if report.changed else "X", width)
        for line in report.lines[:MOST_DETAILS]:
            column = layout.box().column(align=True)
            paragraphs(column, context, [line.text], "ERROR" if line.is_warning else "INFO", width)
            if line.is_warning and (line.remedy or line.names):
                row = column.row(align=True)
                row.alignment = "RIGHT"
                _draw_remedies(row, context, line)
        if len(report.lines) > MOST_DETAILS:
            layout.label(text="The Info editor has the rest")
