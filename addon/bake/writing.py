"""The writing half of a bake: from lit points to attributes, in a way that can be taken back."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ..changes import Changes
from ..mapping import attributes
from ..mapping.meshes import same_topology
from ..report import Skip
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
    before = records.read(data)
    changes.callback(records.store, data, before)
    painted = attributes.corner_colors(data, options.multiply) if options.multiply else None
    baked, rearranged = before.baked, False
    for name, layer in lit.layers.items():
        existing = data.attributes.get(name)
        # An attribute that keeps some of the user's channels stays theirs, so Clear spares it.
        if name not in baked and (existing is None or not options.is_partial):
            baked += (name,)
        old = _saved(data, name, existing, changes)
        new = contents.of_layer(lit, layer, existing, painted, options)
        if old is None or (old.kind, old.domain) != (new.kind, new.domain):
            _put(data, name, new)
            rearranged = True
        # Blender takes longer to update a changed mesh than the bake takes to light it.
        elif old.field != new.field or old.values.data != new.values.data:
            existing.data.foreach_set(new.field, new.values)
            data.update_tag()

    # What an earlier bake wrote for options that are now off would be out of date.
    for name in before.baked:
        if name not in lit.layers and name in options.outputs:
            _saved(data, name, data.attributes.get(name), changes)
            remove(data, name)
            baked = tuple(each for each in baked if each != name)

    record = before if baked == before.baked else before._replace(baked=baked)
    if activate or options.attribute not in before.baked:
        record = record.showing(options.attribute, (*before.baked, *lit.layers))
    # Adding or removing an attribute can change which one is active.
    if rearranged or record != before:
        records.store(data, record)


def _saved(data: Any, name: str, attribute: Any, changes: Changes) -> Contents | None:
    """What the attribute holds, which `changes` can now bring back."""
    if attribute is None:
        changes.callback(remove, data, name)
        return None
    held = contents.held_by(attribute, changes.pool.empty)
    changes.callback(_put, data, name, held)
    return held


def _put(data: Any, name: str, new: Contents) -> None:
    attribute = data.attributes.get(name)
    if attribute is None or (attribute.data_type, attribute.domain) != (new.kind, new.domain):
        remove(data, name)
        attribute = data.attributes.new(name, new.kind, new.domain)
    attribute.data.foreach_set(new.field, new.values)


def remove(data: Any, name: str) -> None:
    if (attribute := data.attributes.get(name)) is not None:
        data.attributes.remove(attribute)


def carry_over(old: Any, new: Any, spare: Sequence[str]) -> list[str]:
    """Copy the bakes of `old`, but for those in `spare`. Returns the ones that no longer fit."""
    names = [name for name in attributes.baked_names(old) if name in old.attributes]
    names = [name for name in names if name not in spare]
    if names and not same_topology(old, new):
        return [name for name in names if name not in new.attributes]
    record = records.read(new)
    for name in names:
        _put(new, name, contents.held_by(old.attributes[name]))
    records.store(new, record._replace(baked=tuple(dict.fromkeys((*record.baked, *names)))))
    return []


def clear(data: Any, names: Sequence[str]) -> bool:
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
        record._replace(
            baked=tuple(name for name in record.baked if name not in doomed),
            active=first_left(record.active, record.previous_active),
            render=first_left(record.render, record.previous_render),
        ),
    )
    return found
