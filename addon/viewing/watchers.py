"""The handlers and timers. Those that run at every change are there only while needed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import bpy
from bpy.app import handlers
from bpy.types import Depsgraph, Scene

from ..bake import live, sources
from ..jobs import status
from ..settings import settings_of
from ..settings.version import stamp
from . import inspector, migration, outdated, overlay, viewports, views

GLANCE = 0.25  # seconds between looks at the viewports, which tell nobody of a change

_counted: dict[int, int] = {}  # the number of objects in each scene, when it was last tidied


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
    if views.is_in_use():
        _soon(_glance, GLANCE)
    tidies = any(s.view == "COLORS" for s in scenes) or sources.any_set_aside()
    _install(tidies, _tidy, handlers.depsgraph_update_post)
    _counted.clear()


def _soon(timer: Callable[[], float | None], seconds: float = 0) -> None:
    if not bpy.app.timers.is_registered(timer):
        bpy.app.timers.register(timer, first_interval=seconds, persistent=True)


def _glance() -> float | None:
    views.follow()
    return GLANCE if views.is_in_use() else None


@handlers.persistent
def _tidy(scene: Scene, depsgraph: Depsgraph) -> None:
    """Objects may have come or gone."""
    count = len(scene.objects)
    if depsgraph.mode == "VIEWPORT" and _counted.get(scene.session_uid) != count:
        _counted[scene.session_uid] = count
        sources.bring_back()
        views.shade_unbaked()


@handlers.persistent
def _after_undo(*_args: object) -> None:
    """Undo and loading change the switches without a word, and may bring back an older bake."""
    sync()
    if live.on_update in handlers.depsgraph_update_post:
        live.everything_changed()
    status.show(None)
    outdated.note_changes()
    views.follow()
    sources.bring_back()


@handlers.persistent
def _after_load(*_args: object) -> None:
    live.stop()
    outdated.stop()
    _take_up_file()


def _take_up_file() -> None:
    migration.from_format_1()
    views.resume()
    _after_undo()


@handlers.persistent
def _before_save(*_args: object) -> None:
    """The file gets the user's own engine, so that it opens without the add-on."""
    migration.from_format_1()
    stamp()
    views.pause()


@handlers.persistent
def _after_save(*_args: object) -> None:
    views.resume()


def _keep_up(wanted: bool) -> None:
    _install(wanted, _after_undo, handlers.undo_post, handlers.redo_post)
    _install(wanted, _after_load, handlers.load_post)
    _install(wanted, _before_save, handlers.save_pre)
    _install(wanted, _after_save, handlers.save_post, handlers.save_post_fail)


def register() -> None:
    viewports.register()
    _keep_up(True)
    # Blender's data cannot be read while an add-on is being enabled.
    _soon(_take_up_file)


def unregister() -> None:
    views.pause()
    for timer in (_take_up_file, _glance):
        if bpy.app.timers.is_registered(timer):
            bpy.app.timers.unregister(timer)
    _keep_up(False)
    _watch(False, False)
    _install(False, _tidy, handlers.depsgraph_update_post)
    outdated.stop()
    viewports.unregister()
