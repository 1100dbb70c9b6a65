"""The shapes of one frame, each brought under the camera and the lighting model that all share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..scene import Surface
from ..transforms import IDENTITY
from ..validation import Doubles
from . import surfaces as materials
from . import window
from .faces import COLOR, FILLED, Triangles, clipped, triangles_of
from .recording import LINES, Draw, DrawState, Omission
from .window import Size


class Shape(NamedTuple):
    name: str
    state: DrawState
    triangles: Triangles
    surfaces: list[Surface]


def shapes_of(draws: Sequence[Draw], has_window: bool, notes: list[str]) -> list[Shape]:
    shapes: list[Shape] = []
    last_with: dict[int, int] = {}  # by the geometry, the last shape that has it
    known: dict[tuple[object, ...], Triangles] = {}  # programs draw one shape many times
    for draw in draws:
        raster = draw.state.raster
        if any(primitive not in FILLED for primitive, _ in draw.parts):
            notes.append(LINES)
        is_clipped = has_window and window.is_clipped(draw)
        arrays = draw.positions, draw.normals, draw.colors, draw.surface_indices
        key = (*(each.tobytes() for each in arrays), *draw.parts, draw.provoking)
        key += (draw.state.flat, draw.state.in_list, is_clipped)
        triangles = known[key] = known.get(key) or triangles_of(draw, is_clipped)
        if not len(triangles):
            continue
        notes += raster.omissions
        if len(raster.hidden) == 2:
            continue
        alphas = [draw.colors[:, 3].min(), *(each.front.diffuse[3] for each in draw.surfaces)]
        if raster.blend == "alpha" and min(alphas) < 1:
            notes.append("Translucent faces are drawn from back to front, not in the code's order")
        geometry = hash((key[0], draw.state.modelview.tobytes()))
        if raster.blend == "other":
            text = "Blending other than by GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA is left out"
            notes.append(Omission(text))
            if geometry in last_with:  # a further pass would hide the first
                continue
        shape = Shape(
            draw.name, draw.state, *materials.one_material_a_face(triangles, draw.surfaces, notes)
        )
        if last_with.get(geometry) == len(shapes) - 1 and _are_two_sides(shapes[-1], shape):
            shapes.pop()
            shape = shape._replace(
                state=_with_raster(shape.state, hidden=frozenset()),
                surfaces=[replace(surface, cull_back=False) for surface in shape.surfaces],
            )
        last_with[geometry] = len(shapes)
        shapes.append(shape)
    return shapes


def _with_raster(state: DrawState, **changes: object) -> DrawState:
    return replace(state, raster=state.raster._replace(**changes))


def _are_two_sides(first: Shape, second: Shape) -> bool:
    """Programs draw a translucent shape twice: its back faces, and then its front faces."""
    hidden = first.state.raster.hidden, second.state.raster.hidden
    return (
        hidden == ({"front"}, {"back"})
        and first.surfaces == second.surfaces
        and _with_raster(first.state, hidden=hidden[1]).same_as(second.state)
        and np.array_equal(first.triangles.corners, second.triangles.corners)
    )


def before_one_camera(
    shapes: list[Shape], size: Size, notes: list[str]
) -> tuple[list[Shape], Doubles]:
    states = [shape.state for shape in shapes]
    projection = window.main_projection(states, [len(x.triangles) for x in shapes], size)
    is_main = [np.allclose(window.to_window(x, size), projection, atol=1e-7) for x in states]
    first_main, placed = [*is_main, True].index(True), []
    depth_test = any(state.raster.depth_test for state in states)
    for at, shape in enumerate(shapes):
        state = shape.state
        if is_main[at]:
            if not window.fills_window(state, size):
                shape = shape._replace(triangles=window.within_viewport(shape.triangles, state))
            placed.append(shape)
            continue
        notes.append(
            "Shapes with another projection or viewport are moved to where the camera sees them "
            "alike, and have their light as fixed colours"
        )
        # Without the depth test, a backdrop goes behind all and an overlay in front, in order.
        layer = 0.9999 - 1e-5 * at if at < first_main else -0.9 - 0.09 * at / len(shapes)
        depth = None if state.raster.depth_test or not depth_test else layer
        _, unlit, triangles, surfaces = _with_fixed_light(shape)
        triangles = window.reprojected(
            without_cut_parts(triangles, state), state, size, projection, depth
        )
        unlit = _with_raster(unlit, planes=(), depth_test=depth_test)
        placed.append(
            Shape(shape.name, replace(unlit, modelview=IDENTITY, view=None), triangles, surfaces)
        )
    return placed, projection


def under_one_model(shapes: list[Shape], notes: list[str]) -> list[Shape]:
    """A shape that would look different under the first one's lighting model keeps its look."""
    lit = [shape.state.model for shape in shapes if shape.state.lighting]
    fitted = []
    for shape in shapes:
        state = shape.state
        model = replace(lit[0], ambient=state.model.ambient) if state.lighting else state.model
        if model != state.model and len(shape.triangles):
            fixed, shape = (
                _with_fixed_light(shape),
                shape._replace(state=replace(state, model=model)),
            )
            colors = (each.triangles.flat(COLOR) for each in (fixed, _with_fixed_light(shape)))
            if np.abs(np.subtract(*colors)).max() > 0.5 / 255:
                notes.append("Shapes with another lighting model have their light as fixed colours")
                shape = fixed
        fitted.append(shape)
    return fitted


def _with_fixed_light(shape: Shape) -> Shape:
    name, state, triangles, surfaces = shape
    unlit = Surface("Material", lighting=False, cull_back=bool(state.raster.hidden))
    triangles = materials.lit(triangles, surfaces, state)
    return Shape(name, replace(state, lighting=False), triangles, [unlit])


def without_cut_parts(triangles: Triangles, state: DrawState) -> Triangles:
    for plane in state.raster.planes:
        triangles = clipped(triangles, plane @ state.modelview, state.flat)
    return triangles
