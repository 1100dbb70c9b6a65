"""The writing half of a bake: from lit points to attributes, in a way that can be taken back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import Mesh, srgb
from ...core.color_index import INTENSITY_WEIGHTS
from ...core.validation import Floats
from ..changes import Changes
from ..mapping import attributes
from ..mapping.meshes import same_topology
from ..report import Skip
from ..settings import settings_of
from .lighting import Layer, Lit
from .options import BACK, FRONT, BakeOptions

# What Blender keeps in attributes of its own, whether or not a mesh has them yet.
RESERVED = {"position", "material_index", "sharp_face", "sharp_edge", "uv_seam", "custom_normal"}
RESERVED |= {"crease_vert", "crease_edge", "bevel_weight_vert", "bevel_weight_edge", "id"}


def check_writable(obj: Any, data: Any, options: BakeOptions) -> None:
    """Raises Skip if the bake would destroy something of the user's."""
    taken, baked = (
        (*data.attributes.keys(), *obj.vertex_groups.keys()),
        attributes.baked_names(data),
    )
    for name in options.outputs:
        if name in baked or not (name in taken or name in RESERVED):
            continue
        if attributes.color_attribute(data, name) is None:
            raise Skip(f"the name {name!r} is in use for something that is not a colour")
        if not options.overwrite:
            raise Skip(
                f"no bake made its attribute {name!r}; rename that, or use Overwrite (--overwrite)"
            )


def write(
    data: Any, lit: Lit, options: BakeOptions, changes: Changes, activate: bool = True
) -> None:
    colors, record = data.color_attributes, settings_of(data)
    baked = record.baked.keys()
    active, render = colors.active_color_name, colors.default_color_name
    changes.callback(_restore_records, data, baked, active, render, *_previous(record))
    painted = attributes.corner_colors(data, options.multiply) if options.multiply else None
    names = [options.attribute + suffix for suffix in lit.layers]

    for name, (suffix, layer) in zip(names, lit.layers.items(), strict=True):
        existing = data.attributes.get(name)
        if existing is not None:
            changes.callback(_put, data, name, *_snapshot(existing))
        else:
            changes.callback(remove, data, name)
        # An attribute that keeps some of the user's channels stays theirs, so Clear spares it.
        if name not in baked and (existing is None or not options.is_partial):
            record.baked.add().name = name
        tint = painted if suffix in (FRONT, BACK) else None
        _put(data, name, *_contents(lit, layer, existing, tint, options))

    # What an earlier bake wrote for options that are now off would be out of date.
    for name in [name for name in baked if name not in names and name in options.outputs]:
        if (stale := data.attributes.get(name)) is not None:
            changes.callback(_put, data, name, *_snapshot(stale))
            data.attributes.remove(stale)
        record.baked.remove(record.baked.find(name))

    if activate or names[0] not in baked:
        if active and active not in baked and active not in names:
            record.previous_active = active
        if render and render not in baked and render not in names:
            record.previous_render = render
        active = render = names[0]
    _choose(colors, active, render)
    data.update_tag()


Contents = tuple[str, str, str, Floats]  # type, domain, the field to set, and its values


def _contents(
    lit: Lit, layer: Layer, existing: Any, painted: Floats | None, options: BakeOptions
) -> Contents:
    kept = existing is not None and options.is_partial
    domain = existing.domain if kept else options.domain
    if layer.values.ndim == 1:
        return "FLOAT", domain, "value", _on(domain, lit.mesh, layer.values[lit.shown_points, None])
    kind = existing.data_type if kept else f"{options.storage}_COLOR"
    # Bytes are set as display values, so that Blender rounds them only once.
    field = "color_srgb" if kind == "BYTE_COLOR" and not options.raw else "color"
    converts = field == "color" and not options.raw
    if painted is None and domain == "CORNER" and not options.is_partial:
        values = layer.linear if converts else layer.values
        return kind, domain, field, values.take(lit.shown_points, axis=0)

    colors = layer.values.take(lit.shown_points, axis=0)
    colors = _on(domain, lit.mesh, colors if painted is None else colors * painted)
    channels = [0, 1, 2] if options.keep_alpha and kept else [0, 1, 2, 3]
    if options.channel != "ALL":
        channels = ["RGBA".index(options.channel)]
        colors = np.outer(colors[:, :3] @ np.array(INTENSITY_WEIGHTS), np.ones(4)).astype(
            np.float32
        )
    result = np.tile(np.array([0, 0, 0, 1], np.float32), (len(colors), 1))
    if kept:
        result = attributes.floats(existing.data, field, 4)
    result[:, channels] = (srgb.decode_rgba(colors) if converts else colors)[:, channels]
    return kind, domain, field, result


def _on(domain: str, mesh: Mesh, by_corner: Floats) -> Floats:
    """On the point domain, each vertex gets the mean of its corners; a loose one gets zero."""
    if domain == "CORNER":
        return by_corner
    size = len(mesh.positions)
    counts = np.maximum(np.bincount(mesh.corner_vertices, minlength=size), 1)
    means = [np.bincount(mesh.corner_vertices, values, size) / counts for values in by_corner.T]
    return np.stack(means, axis=1).astype(np.float32)


def _snapshot(attribute: Any) -> Contents:
    kind = attribute.data_type
    field, width = {"FLOAT_COLOR": ("color", 4), "BYTE_COLOR": ("color_srgb", 4)}.get(
        kind, ("value", 1)
    )
    return kind, attribute.domain, field, attributes.floats(attribute.data, field, width)


def _put(data: Any, name: str, kind: str, domain: str, field: str, values: Floats) -> None:
    attribute = data.attributes.get(name)
    if attribute is not None and (attribute.data_type, attribute.domain) != (kind, domain):
        data.attributes.remove(attribute)
        attribute = None
    if attribute is None:
        attribute = data.attributes.new(name, kind, domain)
    attribute.data.foreach_set(field, values.ravel())


def remove(data: Any, name: str) -> None:
    if (attribute := data.attributes.get(name)) is not None:
        data.attributes.remove(attribute)


def _previous(record: Any) -> tuple[str, str]:
    return record.previous_active, record.previous_render


def _choose(colors: Any, active: str, render: str) -> None:
    if colors.active_color_name != active:
        colors.active_color_name = active
    if colors.default_color_name != render:
        colors.default_color_name = render


def _restore_records(data: Any, baked: list[str], active: str, render: str, *previous: str) -> None:
    record = settings_of(data)
    record.baked.clear()
    for name in baked:
        record.baked.add().name = name
    record.previous_active, record.previous_render = previous
    _choose(data.color_attributes, active, render)
    data.update_tag()


def carry_over(old: Any, new: Any, spare: Sequence[str]) -> list[str]:
    """Copy the bakes of `old`, but for those in `spare`. Returns the ones that no longer fit."""
    names = [name for name in attributes.baked_names(old) if name in old.attributes]
    names = [name for name in names if name not in spare]
    if names and not same_topology(old, new):
        return [name for name in names if name not in new.attributes]
    colors = new.color_attributes
    chosen = colors.active_color_name, colors.default_color_name
    for name in names:
        _put(new, name, *_snapshot(old.attributes[name]))
        if name not in attributes.baked_names(new):
            settings_of(new).baked.add().name = name
    _choose(colors, *chosen)
    return []


def clear(data: Any, names: list[str]) -> bool:
    """Remove those of `names` that a bake made. Returns whether there were any."""
    colors, record = data.color_attributes, settings_of(data)
    active, render = colors.active_color_name, colors.default_color_name
    baked = attributes.baked_names(data)
    doomed = [name for name in baked if name in names]
    if not doomed:
        return False
    found = any(name in data.attributes for name in doomed)
    for name in doomed:
        remove(data, name)
    left = colors.keys()

    def first_left(*wishes: str) -> str:
        return next((name for name in (*wishes, *left) if name in left), "")

    previous = _previous(record)
    chosen = first_left(active, previous[0]), first_left(render, previous[1])
    _restore_records(data, [name for name in baked if name not in doomed], *chosen, *previous)
    return found
