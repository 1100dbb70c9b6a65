"""Live Bake. A long bake runs in slices, and starts again if the scene changes meanwhile.

Undo and loading replace all data, so only ids outlast a change, and they end the running bake.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import bpy
from bpy.app.handlers import persistent
from bpy.types import ID, Depsgraph, Object, Scene

from ...core import SceneLight
from ...core.work import within
from ..jobs.changes import Changes
from ..jobs.report import Report, UserError
from ..jobs.status import show
from ..jobs.steps import Steps
from ..mapping import kept_surveys
from ..mapping.scene import SceneReader, unbalanced_reader
from ..settings import settings_of
from . import records
from .in_place import bake_into, has_bake, mesh_of
from .inputs import Inputs
from .lighting import LiveSession, live_session
from .occlusion import casts_rays
from .options import BakeOptions

DELAY = 0.02  # seconds in which further changes join the same bake
SLICE = 0.1  # seconds of work before the interface gets a turn
FIRST_SLICES = 3  # taken at once, so that a short bake gets done between two moves of the mouse
PAUSE = 0.01
UNSEEN = 0.25 / 255  # a mesh whose colours can be no further off is not baked again


@dataclass
class _State:
    busy: bool = False
    signature: object = None  # of all that affects every mesh, at the last bake
    lights: Sequence[SceneLight] = ()  # as last seen
    drift: dict[str, float] = field(default_factory=dict)  # how far their changes have moved a mesh
    lightings: tuple[int, ...] = ()  # their checksums, as bakes store them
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
    return not (_state.job or bpy.app.timers.is_registered(flush) or kept_surveys.is_lagging())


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
    seconds = SLICE if _state.job else FIRST_SLICES * SLICE
    job = _state.job = _state.job or _bake_affected()
    _state.busy, token = True, live_session.set(_state.session)
    deadline, is_done = time.monotonic() + seconds, True
    try:
        for _ in job:
            if _state.session.may_pause and time.monotonic() > deadline:
                is_done = False
                return PAUSE
        # Take in the bake's own changes now, while they are known to be its own.
        with kept_surveys.only_colors_change():
            context.view_layer.update()
    except UserError as error:
        _state.signature = None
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
    reader = yield from _reading(options)
    visible = [obj for obj in bpy.context.view_layer.objects if obj.visible_get()]
    signature, lights = _signature(reader, options, visible), reader.lighting.lights
    _check_casters(casts_rays(reader.lighting, options.occlusion))
    if signature != _state.signature:
        _state.signature, _state.drift = None, {}
    elif lights != _state.lights:
        yield from _note_drift(reader, options)
    _state.lights = lights

    def is_affected(obj: Object) -> bool:
        if _state.signature is None or _state.drift.get(obj.name, 0) > UNSEEN:
            return True
        materials = (slot.material for slot in obj.material_slots if slot.material)
        return bool(_state.changed) and any(
            each.session_uid in _state.changed for each in (obj, *materials)
        )

    objects, spared = [], []
    for obj in visible:
        if obj.mode != "OBJECT" or obj.type != "MESH":
            continue
        if obj.session_uid in _state.included or (is_affected(obj) and has_bake(obj, options)):
            objects.append(obj)
        else:
            spared.append(obj)
    if objects:
        _state.session.is_partial = any(has_bake(obj, options) for obj in spared)
        with Changes() as changes:
            show((yield from bake_into(changes, objects, options, activate=False, reader=reader)))
            changes.keep()
    _state.signature = signature
    _state.drift |= dict.fromkeys((obj.name for obj in objects), 0)
    _mark_up_to_date(spared, reader, options)


def _reading(options: BakeOptions) -> Steps[SceneReader]:
    reader = unbalanced_reader(options.outputs)
    # The old lights do while a mesh is dragged, and spare the other meshes. Shadows spare none.
    reader.found.may_lag = not (reader.found.task.casts_rays or bpy.app.background)
    with _state.session.computing():
        yield from within(reader.balancing(_state.session.shadowing.tracer), 0, 0)
    return reader


def _signature(reader: SceneReader, options: BakeOptions, visible: list[Object]) -> object:
    """All that affects every mesh, but for the lights' own values."""
    scene, settings = reader.lighting, reader.settings
    shared = replace(scene, lights=(), projection=None, clip_plane=None)
    return (
        {**vars(shared), "view": scene.view.tolist()},
        (options, settings.shade_model, settings.use_lighting, settings.use_strongest_lights),
        {obj.session_uid: lit for obj in visible if (lit := reader.lights_on(obj)) is not None},
        [(each.placed.name, each.radius, hash(each.blockers)) for each in reader.lights],
    )


def _check_casters(blocks: bool) -> None:
    cast_by = blocks and [
        (obj.session_uid, obj.name, obj.hide_render, obj.visible_shadow, obj.visible_get())
        for obj in bpy.context.view_layer.objects
        if obj.type != "LIGHT"
    ]
    if not blocks:
        _state.session.shadowing = LiveSession().shadowing
    elif cast_by != _state.cast_by:
        _state.session.shadowing.casters = _state.signature = None
    _state.cast_by = cast_by


def _note_drift(reader: SceneReader, options: BakeOptions) -> Steps[None]:
    """With shadows, a lamp affects only the meshes that see it. Without, it affects all."""
    session, is_known = _state.session, False
    if _state.cast_by and not reader.settings.use_strongest_lights:
        with session.computing():
            work = session.shadowing.drift(reader, options, _state.lights, _state.drift)
            is_known = yield from within(work, 0, 1)
    if not is_known:
        _state.signature = None


def _mark_up_to_date(spared: list[Object], reader: SceneReader, options: BakeOptions) -> None:
    """A bake that the change has not touched holds for the new lights as it did for the old."""
    if not _state.cast_by:
        return
    old, _state.lightings = _state.lightings, Inputs(reader, options).lightings
    renewed = dict(zip(old, _state.lightings, strict=False))
    for obj in spared:
        digests = records.digests(data := mesh_of(obj), options.attribute)
        if renewed.get(digests.lighting, digests.lighting) != digests.lighting:
            records.set_inputs(data, options.attribute, (renewed[digests.lighting], digests.mesh))
