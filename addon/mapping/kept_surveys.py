"""Keeps the survey of the meshes until one changes, so that moving a light reads none.

Surveying a large level again would make a drag of one mesh stutter. So whoever may lag gets the
last survey, and a timer takes a new one, a little at a time, once the scene is at rest.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.app import handlers
from bpy.types import Collection, Depsgraph, Object, Scene

from ...core.work import Work
from ..jobs.context import sure
from ..jobs.report import UserError
from ..settings import settings_of
from . import waiting
from .objects import rendered_objects
from .survey import Survey, surveying

QUICK, QUICK_WITH_CASTERS = 100_000, 15_000  # the largest sizes of survey that nobody notices
HUGE = 3_000_000  # the trees for its rays are too much to build for a mere look at a panel
QUIET, SLICE, PAUSE = 0.25, 0.04, 0.01  # seconds

CatchUp = Callable[[Depsgraph], Work[Any]]


@dataclass
class _State:
    layer: object = None  # the scene and view layer that all else holds for
    shown: object = None
    # By whether they have casters:
    surveys: dict[bool, Survey] = field(default_factory=dict)
    current: set[bool] = field(default_factory=set)
    awaited: dict[bool, tuple[Survey, CatchUp]] = field(default_factory=dict)  # with its stopgap
    job: Work[None] | None = None
    changed_at: float = 0.0
    is_deaf: bool = False


_state = _State()


def survey_of(
    depsgraph: Depsgraph, with_casters: bool, catch_up: CatchUp | None = None
) -> Work[Survey]:
    """With `catch_up`, it may lag. That is then run later, and must ask without lagging."""
    if depsgraph.mode == "RENDER":  # which has meshes of its own, and maybe a thread
        return (yield from surveying(depsgraph, with_casters))
    _follow(depsgraph)
    state = _state
    kept = state.surveys.get(with_casters)
    if catch_up and with_casters and (kept is None or kept.size > HUGE):
        kept = yield from survey_of(depsgraph, False, catch_up)
        if kept.size > HUGE:
            return kept
    if with_casters in state.current:
        return state.surveys[with_casters]
    if catch_up and kept and kept.size > (QUICK_WITH_CASTERS if with_casters else QUICK):
        state.awaited[with_casters] = kept, catch_up
        if not bpy.app.timers.is_registered(_catch_up):
            bpy.app.timers.register(_catch_up, first_interval=QUIET, persistent=True)
        return kept
    survey = yield from surveying(depsgraph, with_casters)
    if kept and kept.equals(survey):  # it remembers rays and fits
        survey = kept
    state.surveys[with_casters] = survey
    state.current.add(with_casters)
    return survey


def is_lagging() -> bool:
    return bool(_state.awaited)


def forget(*_args: object) -> None:
    """The meshes are read again when they are next needed."""
    _state.current.clear()
    _drop_job()


@contextmanager
def only_colors_change() -> Iterator[None]:
    """Blender reports a new colour attribute as it does a new shape."""
    state, state.is_deaf = _state, True
    try:
        yield
    finally:
        state.is_deaf = False


def stop() -> None:
    global _state
    _drop_job()
    _state = _State()
    for handler, hooks in _HANDLERS:
        if handler in hooks:
            hooks.remove(handler)
    if bpy.app.timers.is_registered(_catch_up):
        bpy.app.timers.unregister(_catch_up)


def _layer(depsgraph: Depsgraph) -> object:
    return depsgraph.scene.session_uid, depsgraph.view_layer.name


def _follow(depsgraph: Depsgraph) -> None:
    """Notices what the handlers are not told of."""
    # Loading a file removes them.
    if _state.layer != _layer(depsgraph) or any(each not in hooks for each, hooks in _HANDLERS):
        _drop_job()
        _state.layer, _state.surveys = _layer(depsgraph), {}
        _state.current, _state.awaited = set(), {}
        for handler, hooks in _HANDLERS:
            if handler not in hooks:
                hooks.append(handler)
    objects = (obj for obj in rendered_objects(sure(depsgraph.view_layer)) if _may_have_faces(obj))
    shown = {(obj.session_uid, obj.name, obj.visible_get()) for obj in objects}
    if _state.shown != (shown := (shown, settings_of(depsgraph.scene_eval).two_side)):
        _state.shown, _state.current = shown, set()


def _may_have_faces(each: Collection | Object) -> bool:
    return isinstance(each, Collection) or each.type not in ("LIGHT", "CAMERA")


def _on_update(_scene: Scene, depsgraph: Depsgraph) -> None:
    if depsgraph.mode == "RENDER" or _layer(depsgraph) != _state.layer:
        return
    _drop_job()  # an update frees the evaluated data that it holds
    if _state.is_deaf or not _state.current:
        return
    if depsgraph.id_type_updated("MATERIAL") or depsgraph.id_type_updated("IMAGE"):
        _state.current.discard(True)
    changed = (update.id for update in depsgraph.updates)
    if any(isinstance(each, Collection | Object) and _may_have_faces(each) for each in changed):
        _state.current.clear()


_ANY_CHANGE = handlers.frame_change_pre, handlers.undo_post, handlers.redo_post, handlers.load_pre
_HANDLERS: Any = (
    (_on_update, handlers.depsgraph_update_post),
    *((forget, each) for each in _ANY_CHANGE),
)


def _drop_job() -> None:
    job, _state.job, _state.changed_at = _state.job, None, time.monotonic()
    if job is not None:
        job.close()


def _catch_up() -> float | None:
    depsgraph = bpy.context.evaluated_depsgraph_get()
    if _layer(depsgraph) != _state.layer:
        _follow(depsgraph)
    if time.monotonic() < _state.changed_at + QUIET:
        return QUIET / 2
    job = _state.job or _renewing(depsgraph, [each for _, each in _state.awaited.values()])
    deadline = time.monotonic() + SLICE
    awaited, _state.awaited, _state.job = _state.awaited, {}, None
    with suppress(UserError):  # a light that is not valid, of which its panel tells
        for _ in job:
            if time.monotonic() > deadline:
                _state.awaited, _state.job = awaited, job
                return PAUSE
    if any(_state.surveys.get(kind) is not stopgap for kind, (stopgap, _) in awaited.items()):
        waiting.have_caught_up()
    return None


def _renewing(depsgraph: Depsgraph, catch_ups: list[CatchUp]) -> Work[None]:
    for catch_up in catch_ups:
        yield from catch_up(depsgraph)
