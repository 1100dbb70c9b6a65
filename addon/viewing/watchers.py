"""Keeps handlers installed exactly while a scene has Live Bake or the inspector switched on."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import bpy
from bpy.app import handlers

from ..bake import live
from ..jobs import status
from ..settings import settings_of
from ..settings.version import stamp
from . import inspector, overlay


def _install(wanted: bool, handler: Callable[..., Any], *lists: Any) -> None:
    for each in lists:
        if wanted and handler not in each:
            each.append(handler)
        elif not wanted and handler in each:
            each.remove(handler)


def _watch(live_bake: bool, inspecting: bool) -> None:
    _install(live_bake, live.on_update, handlers.depsgraph_update_post)
    _install(live_bake, live.on_frame, handlers.frame_change_post)
    if not live_bake:
        live.stop()
    _install(
        inspecting, inspector.forget, handlers.depsgraph_update_post, handlers.frame_change_post
    )
    inspector.forget()
    overlay.show(inspecting)


def sync() -> None:
    scenes = [settings_of(scene) for scene in bpy.data.scenes]
    _watch(any(s.use_live_bake for s in scenes), any(s.use_inspector for s in scenes))


@handlers.persistent
def _after_undo(*_args: object) -> None:
    """Undo and loading change the switches without a word, and may bring back an older bake."""
    sync()
    if live.on_update in handlers.depsgraph_update_post:
        live.everything_changed()


@handlers.persistent
def _after_load(*_args: object) -> None:
    live.stop()
    status.show(None)
    _after_undo()


def _keep_up(wanted: bool) -> None:
    _install(wanted, _after_undo, handlers.undo_post, handlers.redo_post)
    _install(wanted, _after_load, handlers.load_post)
    _install(wanted, stamp, handlers.save_pre)


def register() -> None:
    _keep_up(True)
    # Blender's data cannot be read while an add-on is being enabled.
    bpy.app.timers.register(sync, persistent=True)


def unregister() -> None:
    if bpy.app.timers.is_registered(sync):
        bpy.app.timers.unregister(sync)
    _keep_up(False)
    _watch(False, False)
