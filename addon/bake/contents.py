"""What an attribute is to hold: lit points, in the domain, storage and channels asked for."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core import Mesh, srgb
from ...core.lighting.color_index import INTENSITY_WEIGHTS
from ...core.validation import Floats
from ..mapping import attributes
from .lighting import Layer, Lit
from .options import BakeOptions


class Contents(NamedTuple):
    kind: str
    domain: str
    field: str
    values: Floats  # flat


def held_by(attribute: Any) -> Contents:
    kind = attribute.data_type
    field, width = ("color", 4) if kind in attributes.COLOR_TYPES else ("value", 1)
    values = attributes.floats(attribute.data, field, width)
    return Contents(kind, attribute.domain, field, values.ravel())


def of_layer(
    lit: Lit, layer: Layer, existing: Any, painted: Floats | None, options: BakeOptions
) -> Contents:
    kept = existing is not None and options.is_partial
    painted = painted if layer.is_primary else None
    domain = existing.domain if kept else options.domain
    if layer.values.ndim == 1:
        indexes = layer.values[lit.shown_points, np.newaxis]
        return Contents("FLOAT", domain, "value", _on(domain, lit.mesh, indexes).ravel())
    kind = existing.data_type if kept else f"{options.storage}_COLOR"
    # Bytes are set as display values, so that Blender rounds them only once.
    field = "color_srgb" if kind == "BYTE_COLOR" and not options.raw else "color"
    converts = field == "color" and not options.raw
    if painted is None and domain == "CORNER" and not options.is_partial:
        values = layer.linear if converts else layer.values
        return Contents(kind, domain, field, values.take(lit.shown_points, 0).ravel())

    colors = layer.values.take(lit.shown_points, 0)
    colors = _on(domain, lit.mesh, colors if painted is None else colors * painted)
    channels = [0, 1, 2] if options.keep_alpha and kept else [0, 1, 2, 3]
    if options.channel != "ALL":
        channels = ["RGBA".index(options.channel)]
        brightness = colors[:, :3] @ np.array(INTENSITY_WEIGHTS)
        colors = np.outer(brightness, np.ones(4)).astype(np.float32)
    if kept:
        result = attributes.floats(existing.data, field, 4)
    else:
        result = np.tile(np.array([0, 0, 0, 1], np.float32), (len(colors), 1))
    result[:, channels] = (srgb.decode_rgba(colors) if converts else colors)[:, channels]
    return Contents(kind, domain, field, result.ravel())


def _on(domain: str, mesh: Mesh, by_corner: Floats) -> Floats:
    """On the point domain, each vertex gets the mean of its corners; a loose one gets zero."""
    if domain == "CORNER":
        return by_corner
    size = len(mesh.positions)
    counts = np.maximum(np.bincount(mesh.corner_vertices, minlength=size), 1)
    means = [np.bincount(mesh.corner_vertices, values, size) / counts for values in by_corner.T]
    return np.stack(means, axis=1).astype(np.float32)
