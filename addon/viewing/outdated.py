"""Finds the bakes that are out of date, a little at a time, and only when a panel asks.

Only names and ids are remembered between calls, since undo and loading replace all data.
"""

from __future__ import annotations

import time
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import bpy
from bpy.types import Depsgraph, Object, Scene

from ..bake import inputs, records, sources
from ..bake.in_place import has_bake, mesh_of
from ..bake.inputs import Inputs
from ..bake.options import BakeOptions
from ..jobs import status
from ..jobs.context import sure
from ..jobs.report import Report, Skip, UserError
from ..jobs.targets import visible_objects
from ..mapping.objects import copies_in, mesh_instances
from ..mapping.scene import SceneReader, unbalanced_reader
from ..mapping.waiting import without_waiting
from ..settings import settings_of

QUIET = 0.3  # seconds without a change, so that a drag is not slowed down
SLICE = 0.03  # seconds of work at a time
_SHARED = ("MATERIAL", "LIGHT", "SCENE", "COLLECTION")  # a change to these can affect any mesh


class Survey(NamedTuple):
    """The names of the visible meshes, by the state of their bakes."""

    fresh: list[str]
    outdated: list[str]
    unknown: list[str]  # as for a bake from format 1
    unbaked: list[str]


@dataclass
class _State:
    survey: Survey | None = None
    is_current: bool = False
    changed_at: float = 0.0
    report: Report | None = None
    # For each object, whether the eye matters to it, and its checksum.
    meshes: dict[int, tuple[bool, int]] = field(default_factory=dict)


_state = _State()


def last() -> Survey | None:
    """The latest survey. If the scene has changed since, another is on its way."""
    for handler, hooks in _HANDLERS:
        if handler not in hooks:
            hooks.append(handler)
    # A bake that changes no colour updates nothing, but it does report.
    if _state.report is not status.last():
        _state.report, _state.is_current = status.last(), False
    if not _state.is_current and not bpy.app.timers.is_registered(_look):
        bpy.app.timers.register(_look, first_interval=QUIET, persistent=True)
    return _state.survey


def note_changes(depsgraph: Depsgraph | None = None) -> None:
    """With no depsgraph, anything may have changed."""
    if _state.is_current:
        status.redraw()  # so that a panel, if one is open, asks again
    _state.is_current, _state.changed_at = False, time.monotonic()
    if not _state.meshes:
        return
    if depsgraph is None or any(map(depsgraph.id_type_updated, _SHARED)):
        _state.meshes.clear()
    else:
        for update in depsgraph.updates:
            _state.meshes.pop(update.id.original.session_uid, None)


def _on_update(_scene: Scene, depsgraph: Depsgraph) -> None:
    if depsgraph.mode == "VIEWPORT":
        note_changes(depsgraph)


def _on_frame(*_args: object) -> None:
    note_changes()


_HANDLERS: Any = (
    (_on_update, bpy.app.handlers.depsgraph_update_post),
    (_on_frame, bpy.app.handlers.frame_change_post),
)


def stop() -> None:
    global _state
    _state = _State()
    for handler, hooks in _HANDLERS:
        if handler in hooks:
            hooks.remove(handler)
    if bpy.app.timers.is_registered(_look):
        bpy.app.timers.unregister(_look)


def _look() -> float | None:
    if time.monotonic() < _state.changed_at + QUIET:
        return QUIET
    # What is being edited cannot be read, and leaving Edit mode is a change.
    if not bpy.context.mode.startswith("EDIT"):
        try:
            with without_waiting():
                found = survey(SLICE)
            if found is None:
                return 0.01
        except UserError:
            found = None
        _state.survey = found
    _state.is_current = True
    status.redraw()
    return None


def survey(seconds: float = float("inf")) -> Survey | None:
    """None if the time was too short. The next call then goes on from there."""
    scene, objects = bpy.context.scene, visible_objects()
    options, copies = BakeOptions.of(scene), copies_in(sure(scene))
    covered = {copies[obj] for obj in objects if obj in copies}
    result, baked = Survey([], [], [], []), []
    for obj in objects:
        if obj in covered:
            continue
        if has_bake(obj, options):
            baked.append(obj)
        elif obj.type == "MESH" and len(mesh_of(obj).polygons):
            result.unbaked.append(obj.name)
    if not baked:
        return result
    reader = unbalanced_reader(options.outputs)
    sums, deadline = Inputs(reader, options), time.monotonic() + seconds
    for obj in (obj for obj in baked if obj.session_uid not in _state.meshes):
        if time.monotonic() > deadline:
            return None
        try:
            lighting, own = sums.of(reader.base_mesh(obj)[0], mesh_of(obj))
        except Skip:
            lighting = own = 0
        _state.meshes[obj.session_uid] = lighting == sums.lightings[1], own
    reshaped = _changed_sources(reader, sums, {o: copies[o] for o in baked if o in copies})
    for obj in baked:
        stored = records.digests(mesh_of(obj), options.attribute)
        uses_eye, own = _state.meshes[obj.session_uid]
        if not stored.lighting or not own:
            result.unknown.append(obj.name)
        elif stored[1:] == (sums.lightings[uses_eye], own) and obj not in reshaped:
            result.fresh.append(obj.name)
        else:
            result.outdated.append(obj.name)
    return result


def _changed_sources(
    reader: SceneReader, sums: Inputs, copies: dict[Object, Object]
) -> set[Object]:
    """The copies that Bake would make again in another shape. A hidden source cannot be read."""
    wanted, found = {each for each in copies.values() if each.visible_get()}, defaultdict(list)
    for owner, instance in mesh_instances(reader.depsgraph) if wanted else ():
        if owner in wanted:
            try:
                mesh = reader.instance_mesh(owner, instance)
            except Skip:
                continue
            found[owner].append(sums.of(mesh, instance.object.data)[1])
    now = {source: inputs.combined(checksums) for source, checksums in found.items()}
    return {
        copy
        for copy, source in copies.items()
        if source in now
        and settings_of(copy).copy_digests[1] != now[source]
        and not sources.may_be_edited(copy)
    }
