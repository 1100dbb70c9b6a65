"""Live Bake. Only ids are remembered between calls, since undo and loading replace all data."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ..jobs.changes import Changes
from ..jobs.report import Report, UserError
from ..jobs.status import show
from ..jobs.steps import finish
from ..mapping.scene import SceneReader
from ..settings import settings_of
from .in_place import bake_into, has_bake
from .occlusion import casts_rays
from .options import BakeOptions

DELAY = 0.02  # seconds in which further changes join the same bake


@dataclass
class _State:
    busy: bool = False
    signature: object = None  # of all that affects every mesh, at the last bake
    changed: set[int] = field(default_factory=set)  # objects and materials
    included: set[int] = field(default_factory=set)  # objects to bake for the first time


_state = _State()


def include_selection() -> None:
    selected = bpy.context.view_layer.objects.selected
    _state.included = {obj.session_uid for obj in selected if obj.type == "MESH"}
    everything_changed()


def everything_changed() -> None:
    _state.signature = None
    _schedule()


def stop() -> None:
    global _state
    _state = _State()
    if bpy.app.timers.is_registered(flush):
        bpy.app.timers.unregister(flush)


def _schedule() -> None:
    if not bpy.app.timers.is_registered(flush):
        # Loading a file would drop a timer that is not persistent without releasing it.
        bpy.app.timers.register(flush, first_interval=DELAY, persistent=True)


def _concerns_us(scene: Any, depsgraph: Any) -> bool:
    if _state.busy or depsgraph.mode == "RENDER" or not settings_of(scene).use_live_bake:
        return False
    return depsgraph.view_layer == bpy.context.view_layer


@persistent
def on_update(scene: Any, depsgraph: Any) -> None:
    if not _concerns_us(scene, depsgraph):
        return
    for update in depsgraph.updates:
        moved = update.is_updated_geometry or update.is_updated_transform
        if isinstance(update.id, bpy.types.Material) or moved:
            _state.changed.add(update.id.original.session_uid)
    _schedule()


@persistent
def on_frame(scene: Any, depsgraph: Any) -> None:
    if _concerns_us(scene, depsgraph):
        everything_changed()


def flush() -> None:
    """Bake what the changes since the last call affect."""
    if not settings_of(bpy.context.scene).use_live_bake:
        return
    bpy.context.view_layer.update()
    _state.busy = True
    try:
        _bake_affected()
        # Take in the bake's own changes now, while they are known to be its own.
        bpy.context.view_layer.update()
    except UserError as error:
        show(Report(f"Live Bake: {error}", changed=False))
    finally:
        _state.busy = False
        _state.changed, _state.included = set(), set()


def _bake_affected() -> None:
    # Making a mesh single-user is not something to do unasked.
    options = BakeOptions.of(bpy.context.scene, shared_meshes="SKIP")
    reader = SceneReader(bpy.context.evaluated_depsgraph_get())
    visible = [obj for obj in bpy.context.view_layer.objects if obj.visible_get()]
    scene, settings = reader.lighting, reader.settings
    blocks = casts_rays(scene, options.occlusion)
    signature = (
        {**vars(replace(scene, projection=None, clip_plane=None)), "view": scene.view.tolist()},
        (options, settings.shade_model, settings.use_lighting, settings.use_strongest_lights),
        {obj.session_uid: lit for obj in visible if (lit := reader.lights_on(obj)) is not None},
        blocks and [(obj.session_uid, obj.hide_render) for obj in visible],
    )
    changed, meshes = _state.changed, [obj for obj in visible if obj.type != "LIGHT"]
    all_affected = signature != _state.signature or (
        blocks and any(obj.session_uid in changed for obj in meshes)
    )
    _state.signature = signature

    def affected(obj: Any) -> bool:
        materials = (slot.material for slot in obj.material_slots if slot.material)
        return all_affected or any(each.session_uid in changed for each in (obj, *materials))

    objects = [
        obj
        for obj in meshes
        if obj.mode == "OBJECT"
        and (obj.session_uid in _state.included or (has_bake(obj, options) and affected(obj)))
    ]
    if objects:
        with Changes() as changes:
            show(finish(bake_into(changes, objects, options, activate=False)))
            changes.keep()
