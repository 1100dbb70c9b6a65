"""Lights the pieces, and gives each the one colour a corner that mesh formats can hold."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ....core import srgb
from ....core.validation import Floats
from ...bake import touch_ups, writing
from ...bake.lighting import Lit, light_meshes
from ...bake.options import BACK, SPECULAR, BakeOptions
from ...jobs.changes import Changes
from ...jobs.steps import Steps, part
from ...mapping import attributes
from ...mapping.scene import SceneReader
from .output import Output
from .pieces import Piece, Shape

Layers = Callable[[str], Floats | None]  # from an attribute's name to its corners' display values


def light(reader: SceneReader, shapes: Sequence[Shape], output: Output) -> Steps[None]:
    """Set each piece's `coloring`, and take the bake's attributes off the shapes."""
    options, (reuse, share, keep_touch_ups) = output.options, output.choices
    kept = {s for s in shapes if reuse and attributes.color_attribute(s.data, options.attribute)}
    chosen = {s: [_middle_one(s.pieces)] if share or s in kept else s.pieces for s in shapes}
    fresh = [piece for shape in shapes if shape not in kept for piece in chosen[shape]]
    results: dict[Piece, Lit] = {}
    if fresh:
        steps = light_meshes(reader, [piece.mesh for piece in fresh], options, output.report)
        results = dict(zip(fresh, (yield from part(steps, 0, 0.8)), strict=True))
    else:
        reader.tell(output.report)
    is_linear, done = reader.lighting.light_space == "linear", 0
    for shape, pieces in chosen.items():
        is_painted = (
            keep_touch_ups and shape not in kept and touch_ups.is_painted(shape.data, options)
        )
        if is_painted:
            touch_ups.tell(output.report, "KEEP", shape.pieces[0].source.name)
        for piece in pieces:
            lit = results.pop(piece, None)
            colors = _merged(_layers(shape, lit, options, is_painted), is_linear, output)
            _set_alpha(colors, shape, piece, lit, output)
            piece.coloring = shape.palette.add(colors.clip(0, 1))
            done += lit is not None
            yield 0.8 + 0.2 * done / max(len(fresh), 1)
        if len(pieces) < len(shape.pieces):
            for piece in shape.pieces:
                piece.coloring = pieces[0].coloring
        for name in options.outputs:
            if attributes.color_attribute(shape.data, name):
                writing.remove(shape.data, name)


def _middle_one(pieces: Sequence[Piece]) -> Piece:
    places = np.array([piece.mesh.matrix[:3, 3] for piece in pieces])
    return pieces[np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()]


def _layers(shape: Shape, lit: Lit | None, options: BakeOptions, is_painted: bool) -> Layers:
    is_plain = options.domain == "CORNER" and not (options.multiply or options.is_partial)
    if lit is None or is_painted or not is_plain:
        if lit is not None:
            writing.write(shape.data, lit, options, Changes(), keep_paint=is_painted)
        return partial(attributes.corner_colors, shape.data, raw=options.raw)
    return lambda name: (
        lit.layers[name].values.take(lit.shown_points, 0) if name in lit.layers else None
    )


def _merged(layers: Layers, is_linear: bool, output: Output) -> Floats:
    name = output.options.attribute
    colors, specular = layers(name), layers(name + SPECULAR)
    assert colors is not None
    if specular is not None:
        rgb, highlight = colors[:, :3], specular[:, :3]
        total = srgb.decode(rgb) + srgb.decode(highlight) if is_linear else rgb + highlight
        colors[:, :3] = srgb.encode(total) if is_linear else total
        output.report.note(
            "The format has one colour a vertex, so separate specular is added into it"
        )
    if layers(name + BACK) is not None:
        output.report.warn("The format has one colour a vertex, so back faces get the front's")
    return colors


def _set_alpha(colors: Floats, shape: Shape, piece: Piece, lit: Lit | None, output: Output) -> None:
    """Alpha is the material's wherever it would show. Elsewhere it may carry other data."""
    options, mesh = output.options, piece.mesh
    for index, slot in shape.used_slots().items():
        own = slice(None) if mesh.face_surfaces is None else mesh.corner_surfaces() == index
        if slot.alpha_mode == "OPAQUE":
            if lit is not None and not options.is_partial:
                colors[own, 3] = 1
        elif options.channel == "A" or (options.is_partial and not slot.painted_alpha):
            paint = mesh.colors if slot.painted_alpha else None
            colors[own, 3] = slot.surface.front.diffuse[3] if paint is None else paint[own, 3]
            if options.channel == "A":
                output.report.warn(
                    "Alpha is the opacity of {}, so it cannot hold the light: use another channel",
                    slot.surface.name,
                )
