"""What a mesh remembers of its bakes: which attributes they made, and which were in use before."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from ..settings import settings_of


class Record(NamedTuple):
    baked: tuple[str, ...]
    active: str  # the active and the render colour attribute
    render: str
    previous_active: str  # the user's own choice of them, for Clear to bring back
    previous_render: str

    def with_bakes(self, added: Iterable[str] = (), removed: Collection[str] = ()) -> Record:
        names = dict.fromkeys((*self.baked, *added))
        return self._replace(baked=tuple(name for name in names if name not in removed))

    def showing(self, name: str) -> Record:
        """With the bake `name` as both active and render colour."""
        no_choice = ("", name, *self.baked)
        return Record(
            self.baked,
            name,
            name,
            self.previous_active if self.active in no_choice else self.active,
            self.previous_render if self.render in no_choice else self.render,
        )


def read(data: Any) -> Record:
    colors, stored = data.color_attributes, settings_of(data)
    return Record(
        tuple(stored.baked.keys()),
        colors.active_color_name,
        colors.default_color_name,
        stored.previous_active,
        stored.previous_render,
    )


def store(data: Any, record: Record) -> None:
    colors, stored = data.color_attributes, settings_of(data)
    stored.baked.clear()
    for name in record.baked:
        stored.baked.add().name = name
    # Each property that was ever set is copied with the mesh in every update, even if empty.
    for owner, name, value in (
        (colors, "active_color_name", record.active),
        (colors, "default_color_name", record.render),
        (stored, "previous_active", record.previous_active),
        (stored, "previous_render", record.previous_render),
    ):
        if getattr(owner, name) != value:
            setattr(owner, name, value)
    data.update_tag()
