"""The writing half of a bake: from lit points to attributes, in a way that can be taken back."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from ...core.validation import Floats
from ..jobs.changes import Changes
from ..jobs.report import Skip
from ..mapping import attributes
from ..mapping.meshes import same_topology
from . import contents, records
from .contents import Contents
from .lighting import Lit
from .options import BakeOptions

# What Blender keeps in attributes of its own, whether or not a mesh has them yet.
RESERVED = {"position", "material_index", "sharp_face", "sharp_edge", "uv_seam", "custom_normal"}
RESERVED |= {"crease_vert", "crease_edge", "bevel_weight_vert", "bevel_weight_edge", "id"}


def check_writable(obj: Any, data: Any, names: Iterable[str], overwrite: bool) -> None:
    """Raises Skip if writing these attributes would destroy something of the user's."""
    baked = attributes.baked_names(data)
    for name in names:
        if name in baked:
            continue
        if attributes.color_attribute(data, name) is not None:
            if not overwrite:
                raise Skip(
                    f"no bake made its attribute {name!r}; "
                    "rename that, or use Overwrite (--overwrite)"
                )
        elif name in RESERVED or name in data.attributes or name in obj.vertex_groups:
            raise Skip(f"the name {name!r} is in use for something that is not a colour")


def write(
    data: Any, lit: Lit, options: BakeOptions, changes: Changes, activate: bool = True
) -> None:
    """Baking again as last time touches only the colours, and only if they differ."""
    before = None if _is_on_record(data, lit, options, activate) else _saved_record(data, changes)
    painted = attributes.corner_colors(data, options.multiply) if options.multiply else None
    own = []
    for name, layer in lit.layers.items():
        existing = data.attributes.get(name)
        new = contents.of_layer(lit, layer, existing, painted, options)
        if existing is not None and (existing.data_type, existing.domain) == (new.kind, new.domain):
            _refill(data, name, existing.data, new, changes)
        else:
            # Adding or removing an attribute can change which one is active.
            before = before or _saved_record(data, changes)
            _save(data, name, changes)
            _put(data, name, new)
        # An attribute that keeps some of the user's channels stays theirs, so Clear spares it.
        if existing is None or not options.is_partial:
            own.append(name)
    if before is None:
        return
    # What an earlier bake wrote for options that are now off would be out of date.
    stale = [name for name in before.baked if name in options.outputs and name not in lit.layers]
    for name in stale:
        _save(data, name, changes)
        remove(data, name)
    record = before
    if activate or options.attribute not in before.baked:
        record = record.showing(options.attribute)
    records.store(data, record.with_bakes(added=own, removed=stale))


def _is_on_record(data: Any, lit: Lit, options: BakeOptions, activate: bool) -> bool:
    """Whether the mesh's record is already as this bake would leave it."""
    colors = data.color_attributes
    is_shown = colors.active_color_name == colors.default_color_name == options.attribute
    baked = options.outputs.intersection(attributes.baked_names(data))
    return baked == lit.layers.keys() and (is_shown or not activate)


def _saved_record(data: Any, changes: Changes) -> records.Record:
    record = records.read(data)
    changes.callback(records.store, data, record)
    return record


def _save(data: Any, name: str, changes: Changes) -> None:
    if (attribute := data.attributes.get(name)) is None:
        changes.callback(remove, data, name)
    else:
        changes.callback(_put, data, name, contents.held_by(attribute))


def _refill(data: Any, name: str, items: Any, new: Contents, changes: Changes) -> None:
    old = changes.pool.empty(len(new.values), np.float32)
    items.foreach_get(new.field, old)
    # Blender takes longer to update a changed mesh than the bake takes to light it.
    if old.data != new.values.data:
        changes.callback(_fill, data, name, new.field, old)
        items.foreach_set(new.field, new.values)
        data.update_tag()


def _fill(data: Any, name: str, field: str, values: Floats) -> None:
    data.attributes[name].data.foreach_set(field, values)
    data.update_tag()


def _put(data: Any, name: str, new: Contents) -> None:
    remove(data, name)
    data.attributes.new(name, new.kind, new.domain)
    _fill(data, name, new.field, new.values)


def remove(data: Any, name: str) -> None:
    if (attribute := data.attributes.get(name)) is not None:
        data.attributes.remove(attribute)


def carry_over(old: Any, new: Any, spare: Collection[str]) -> list[str]:
    """Copy the bakes of `old`, but for those in `spare`. Returns the ones that no longer fit."""
    names = [name for name in attributes.baked_names(old) if name in old.attributes]
    names = [name for name in names if name not in spare]
    if names and not same_topology(old, new):
        return [name for name in names if name not in new.attributes]
    record = records.read(new)
    for name in names:
        _put(new, name, contents.held_by(old.attributes[name]))
    records.store(new, record.with_bakes(added=names))
    return []


def clear(data: Any, names: Collection[str]) -> bool:
    """Remove those of `names` that a bake made. Returns whether there were any."""
    record = records.read(data)
    doomed = [name for name in record.baked if name in names]
    if not doomed:
        return False
    found = any(name in data.attributes for name in doomed)
    for name in doomed:
        remove(data, name)
    left = data.color_attributes.keys()

    def first_left(*wishes: str) -> str:
        return next((name for name in (*wishes, *left) if name in left), "")

    records.store(
        data,
        record.with_bakes(removed=doomed)._replace(
            active=first_left(record.active, record.previous_active),
            render=first_left(record.render, record.previous_render),
        ),
    )
    return found
