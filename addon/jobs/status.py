"""The last report, which the sidebar shows until the next one."""

from __future__ import annotations

import bpy

from .report import Report

_last: Report | None = None


def last() -> Report | None:
    return _last


def show(report: Report | None) -> None:
    global _last
    _last = report
    redraw()


def redraw() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions if area.type == "VIEW_3D" else ():
                if region.type == "UI":
                    region.tag_redraw()
