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
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()
