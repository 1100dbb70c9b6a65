"""Changes to Blender's data that are taken back unless the whole job succeeds."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import bpy

from .pool import Pool
from .report import UserError

T = TypeVar("T")


class Changes:
    """On leaving the `with` block, all is undone unless `keep` was called."""

    def __init__(self) -> None:
        self._created: list[Any] = []
        self._undoings: list[tuple[Any, ...]] = []
        self.pool = Pool()  # for old values

    def __enter__(self) -> Changes:
        return self

    def __exit__(self, *_error: object) -> None:
        # An ExitStack goes on after a failure, but is too slow to fill for changes that are kept.
        with ExitStack() as stack:
            stack.callback(self._remove_created)
            for undoing in self._undoings:
                stack.callback(*undoing)

    def keep(self) -> None:
        self._created, self._undoings = [], []

    def callback(self, undo: Callable[..., object], *arguments: Any) -> None:
        self._undoings.append((undo, *arguments))

    def created(self, data_block: T) -> T:
        self._created.append(data_block)
        return data_block

    def set(self, owner: Any, name: str, value: Any) -> None:
        if owner.bl_rna.properties[name].is_runtime and not owner.is_property_set(name):
            self.callback(_unset, owner, name)
        else:
            old = getattr(owner, name)
            is_array = getattr(owner.bl_rna.properties[name], "is_array", False)
            self.callback(setattr, owner, name, tuple(old) if is_array else old)
        setattr(owner, name, value)

    def take_name(self, data_block: Any, holders: Any, name: str) -> None:
        """Give a data-block this very name, which whatever holds it now gives up."""
        holder = holders.get((name, None))
        if holder is not None and holder != data_block:
            self.set(holder, "name", f"{name[:12]} ({holder.session_uid})")
        self.set(data_block, "name", name)

    def _remove_created(self) -> None:
        if self._created:
            bpy.data.batch_remove(self._created)
            bpy.context.view_layer.update()  # until then, it lists None for each removed object


def _unset(owner: Any, name: str) -> None:
    owner.property_unset(name)
    owner.id_data.update_tag()


@contextmanager
def object_mode() -> Iterator[None]:
    """Leave Edit or a paint mode for a while, so that meshes can be read and written."""
    active = bpy.context.view_layer.objects.active
    if active is None or active.mode == "OBJECT":
        yield
        return
    mode, objects = active.mode, bpy.context.view_layer.objects
    active_id, member_ids = active.session_uid, {o.session_uid for o in objects if o.mode == mode}
    with bpy.context.temp_override(active_object=active, object=active):
        try:
            bpy.ops.object.mode_set(mode="OBJECT")
        except RuntimeError:
            raise UserError(f"Switch '{active.name}' to Object Mode first") from None
    try:
        yield
    finally:
        bpy.context.view_layer.update()
        if any(
            obj.session_uid == active_id for obj in objects
        ):  # a baked copy may have been replaced
            # Edit mode takes in whatever is selected, which need not be what was in it.
            selected = set(objects.selected)
            members = {obj for obj in objects if obj.session_uid in member_ids}
            _select(selected ^ members, members)
            with bpy.context.temp_override(active_object=active, object=active):
                bpy.ops.object.mode_set(mode=mode)
            _select(selected ^ members, selected)


def _select(objects: set[Any], wanted: set[Any]) -> None:
    for obj in objects:
        obj.select_set(obj in wanted)
