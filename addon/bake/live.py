"""Live Bake. A long bake runs in slices, and starts again if the scene changes meanwhile.

Undo and loading replace all data, so only ids outlast a change, and they end the running bake.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, field, replace

import bpy
from bpy.app.handlers import persistent
from bpy.types import ID, Depsgraph, Object, Scene

from ..jobs.changes import Changes
from ..jobs.report import Report, UserError
from ..jobs.status import show
from ..jobs.steps import Steps
from ..mapping.scene import SceneReader
from ..settings import settings_of
from .in_place import bake_into, has_bake
from .lighting import LiveSession, live_session
from .occlusion import casts_rays
from .options import BakeOptions

DELAY = 0.02  # seconds in which further changes join the same bake
SLICE = 0.1  # seconds of work before the interface gets a turn
PAUSE = 0.01


@dataclass
class _State:
    busy: bool = False
    signature: object = None  # of all that affects every mesh, at the last bake
    cast_by: object = None  # the objects that blocked light, when they were last read
    changed: set[int] = field(default_factory=set)  # objects and materials
    included: set[int] = field(default_factory=set)  # objects to bake for the first time
    session: LiveSession = field(default_factory=LiveSession)
    job: Steps[None] | None = None
    job_layer: object = None


_state = _State()


def include_selection() -> None:
    selected = bpy.context.view_layer.objects.selected
    _state.included = {obj.session_uid for obj in selected if obj.type == "MESH"}
    everything_changed()


def everything_changed() -> None:
    _state.signature = _state.cast_by = None
    _start_again()


def is_idle() -> bool:
    """Whether no change is waiting to be baked."""
    return _state.job is None and not bpy.app.timers.is_registered(flush)


def stop() -> None:
    global _state
    _drop_job()
    _state = _State()
    if bpy.app.timers.is_registered(flush):
        bpy.app.timers.unregister(flush)


def _drop_job() -> None:
    job, _state.job = _state.job, None
    if job is not None:
        job.close()


def _start_again() -> None:
    _drop_job()
    if not bpy.app.timers.is_registered(flush):
        # Loading a file would drop a timer that is not persistent without releasing it.
        bpy.app.timers.register(flush, first_interval=DELAY, persistent=True)


def _concerns_us(scene: Scene, depsgraph: Depsgraph) -> bool:
    if _state.busy or depsgraph.mode == "RENDER" or not settings_of(scene).use_live_bake:
        return False
    return depsgraph.view_layer == bpy.context.view_layer


@persistent
def on_update(scene: Scene, depsgraph: Depsgraph) -> None:
    if not _concerns_us(scene, depsgraph):
        return
    for update in depsgraph.updates:
        changed, moved = update.id, update.is_updated_geometry or update.is_updated_transform
        if isinstance(changed, bpy.types.Material) or moved:
            _state.changed.add(changed.original.session_uid)
        if _may_block_light(changed, moved):
            _state.cast_by = None
    _start_again()


def _may_block_light(changed: ID | None, moved: bool) -> bool:
    if isinstance(changed, Object):
        return moved and changed.type not in ("LIGHT", "CAMERA")
    return isinstance(changed, bpy.types.Material | bpy.types.Image | bpy.types.Collection)


@persistent
def on_frame(scene: Scene, depsgraph: Depsgraph) -> None:
    if _concerns_us(scene, depsgraph):
        everything_changed()


def flush() -> float | None:
    """Bake what the changes affect. As timers do, it returns when to go on, if it is not done."""
    context = bpy.context
    layer = context.scene.session_uid, context.view_layer.name
    if _state.job_layer != layer:
        _drop_job()
        _state.job_layer, _state.cast_by = layer, None
    if not settings_of(context.scene).use_live_bake:
        return None
    context.view_layer.update()
    job = _state.job = _state.job or _bake_affected()
    _state.busy, token = True, live_session.set(_state.session)
    deadline, is_done = time.monotonic() + SLICE, True
    try:
        for _ in job:
            if _state.session.may_pause and time.monotonic() > deadline:
                is_done = False
                return PAUSE
        # Take in the bake's own changes now, while they are known to be its own.
        context.view_layer.update()
    except UserError as error:
        show(Report(f"Live Bake: {error}", changed=False))
    finally:
        live_session.reset(token)
        _state.busy = False
        if is_done:
            _state.job, _state.changed, _state.included = None, set(), set()
    return None


def _bake_affected() -> Steps[None]:
    # Making a mesh single-user is not something to do unasked.
    options = BakeOptions.of(bpy.context.scene, shared_meshes="SKIP")
    reader = SceneReader(bpy.context.evaluated_depsgraph_get(), options.outputs)
    visible = [obj for obj in bpy.context.view_layer.objects if obj.visible_get()]
    scene, settings = reader.lighting, reader.settings
    blocks = casts_rays(scene, options.occlusion)
    signature = (
        {**vars(replace(scene, projection=None, clip_plane=None)), "view": scene.view.tolist()},
        (options, settings.shade_model, settings.use_lighting, settings.use_strongest_lights),
        {obj.session_uid: lit for obj in visible if (lit := reader.lights_on(obj)) is not None},
        blocks and [(each.radius, hash(each.blockers)) for each in reader.lights],
    )
    cast_by = blocks and [
        (obj.session_uid, obj.name, obj.hide_render, obj.visible_shadow, obj.visible_get())
        for obj in bpy.context.view_layer.objects
        if obj.type != "LIGHT"
    ]
    if not blocks:
        _state.session.shadowing.forget()
    elif cast_by != _state.cast_by:
        _state.session.shadowing.casters = _state.signature = None
    changed, all_affected = _state.changed, signature != _state.signature
    # Until this bake is done, the meshes that it is meant for stay out of date.
    _state.cast_by, _state.signature = cast_by, None if all_affected else signature

    def affected(obj: Object) -> bool:
        if all_affected:
            return True
        materials = (slot.material for slot in obj.material_slots if slot.material)
        return any(each.session_uid in changed for each in (obj, *materials))

    objects = [
        obj
        for obj in visible
        if obj.mode == "OBJECT"
        and (obj.session_uid in _state.included or (has_bake(obj, options) and affected(obj)))
    ]
    if objects:
        with Changes() as changes:
            show((yield from bake_into(changes, objects, options, activate=False, reader=reader)))
            changes.keep()
    _state.signature = signature
