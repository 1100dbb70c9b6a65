"""Turns what a Context has drawn into a Scene."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from ..meshes.primitives import assemble
from ..normals import next_corners
from ..scene import Mesh, Scene, SceneLight, Surface
from ..state import ColorMaterial, ColorMaterialMode, Vector
from ..transforms import IDENTITY, is_sheared, is_singular, to_eye_space, transform_light
from ..validation import Doubles, Ints
from .recording import Draw, DrawState, EnabledLight


def to_scene(draws: Sequence[Draw], final: DrawState, background: Vector) -> Scene:
    """`final` is the state at the end, which stands in where nothing was drawn."""
    lit = [draw.state for draw in draws if draw.surfaces[0].lighting]
    states = [draw.state for draw in draws] or [final]
    view = next((state.view for state in states if state.view is not None), None)
    to_world = IDENTITY if view is None else np.linalg.inv(view)
    lights: dict[object, EnabledLight] = {}
    for state in lit or [final]:
        for key, light in zip(_identities(state), state.lights, strict=True):
            lights.setdefault(key, light)
    numbers = {key: place for place, key in enumerate(lights)}
    model = (lit or [final])[0].model
    projections = [state.projection for state in (*states, final)]

    notes = []
    if any(state.model != model for state in lit):
        notes.append("The lighting model changes between shapes; the first one is used for all")
    meshes = []
    for run in _runs(draws, notes):
        state = run[0].state
        everywhere = len(state.lights) == len(lights) or not run[0].surfaces[0].lighting
        enabled = None if everywhere else tuple(sorted(numbers[key] for key in _identities(state)))
        mesh = _mesh(run, to_world @ state.modelview, enabled)
        if len(mesh.face_starts):
            meshes.append(mesh)
    return Scene(
        [scene_light(light, view) for light in lights.values()],
        model,
        meshes,
        IDENTITY if view is None else view,
        next((each for each in projections if not np.array_equal(each, IDENTITY)), None),
        background,
        blend=any(state.blend for state in states),
        notes=list(dict.fromkeys(notes)),
    )


def _identities(state: DrawState) -> list[object]:
    """A light is the same under any number, but two equal ones that shine together are two."""
    values = [(each.light, each.placed_under_camera) for each in state.lights]
    return [(value, values[:at].count(value)) for at, value in enumerate(values)]


def scene_light(light: EnabledLight, view: Doubles | None) -> SceneLight:
    return SceneLight(
        f"Light {light.number}",
        light.light if view is None else transform_light(np.linalg.inv(view), light.light),
        follows_eye=view is not None and not light.placed_under_camera,
    )


def _runs(draws: Sequence[Draw], notes: list[str]) -> Iterator[list[Draw]]:
    """Each solid shape on its own, and primitives in a row under one state together."""
    run: list[Draw] = []
    for draw in draws:
        faces = assemble(draw.primitive, len(draw.positions))
        if not faces.size:
            continue
        if faces.shape[1] < 3:
            notes.append("Points and lines are left out")
            continue
        if run and (draw.shape or run[0].shape or not _alike(draw, run[0])):
            yield run
            run = []
        run.append(_with_one_material_a_face(draw, faces, notes))
    if run:
        yield run


def _alike(first: Draw, second: Draw) -> bool:
    same_switch = first.surfaces[0].lighting == second.surfaces[0].lighting
    return same_switch and first.state.same_as(second.state)


def _with_one_material_a_face(draw: Draw, faces: Ints, notes: list[str]) -> Draw:
    """A face has one material, so one colour that changes within it becomes a vertex colour."""
    first, used = draw.surfaces[0], draw.surface_indices[faces]
    if not first.lighting or (used == used[:, :1]).all():
        return draw
    for mode in get_args(ColorMaterialMode) if first.color_material is None else ():
        same_sides = all(surface.back is None for surface in draw.surfaces)
        tracking = ColorMaterial(mode, "front_and_back" if same_sides else "front")
        names = tracking.tracked("front")
        colors = [getattr(surface.front, names[0]) for surface in draw.surfaces]
        if draw.surfaces == [
            replace(first, front=replace(first.front, **dict.fromkeys(names, color)))
            for color in colors
        ]:
            return replace(
                draw,
                colors=np.array(colors)[draw.surface_indices],
                surfaces=[replace(first, color_material=tracking)],
                surface_indices=0 * draw.surface_indices,
            )
    notes.append("Several material values change within a face, which takes those of one vertex")
    return draw


def _faces(draw: Draw, mirrored: bool) -> Ints:
    """Faces that are counter-clockwise from the front, with GL_FLAT's vertex where Mesh has it."""
    faces = assemble(draw.primitive, len(draw.positions))
    if draw.primitive == "polygon":
        faces = np.roll(faces, -1, axis=1)
    if mirrored != draw.state.clockwise:
        faces = np.roll(faces[:, ::-1], -1, axis=1)
    return np.roll(faces, 1, axis=1) if faces.shape[1] > 4 else faces


def _mesh(run: Sequence[Draw], matrix: Doubles, lights: tuple[int, ...] | None) -> Mesh:
    state = run[0].state
    # An object in Blender cannot be sheared, so such a matrix goes into the vertices.
    apply = is_singular(matrix) or is_sheared(matrix) or (matrix[3] != IDENTITY[3]).any()
    faces = [_faces(draw, not apply and np.linalg.det(matrix) < 0) for draw in run]

    def by_corner(name: str) -> Any:
        return np.concatenate(
            [getattr(draw, name)[each.ravel()] for draw, each in zip(run, faces, strict=True)]
        )

    positions, normals, normal_mode = (
        by_corner("positions"),
        by_corner("normals"),
        state.normal_mode,
    )
    if apply:
        positions, normals = to_eye_space(matrix, normal_mode, positions, normals)
        matrix, normal_mode = IDENTITY, "none"
    surfaces: dict[Surface, int] = {}
    face_surfaces = [
        surfaces.setdefault(draw.surfaces[index], len(surfaces))
        for draw, each in zip(run, faces, strict=True)
        for index in draw.surface_indices[each[:, -1]]
    ]
    sizes = np.concatenate([np.full(len(each), each.shape[1]) for each in faces])
    with np.errstate(over="ignore"):
        vertices, corner_vertices = np.unique(
            positions.astype(np.float32) + np.float32(0), axis=0, return_inverse=True
        )
        normals = normals.astype(np.float32)
    if not (np.isfinite(vertices).all() and np.isfinite(normals).all()):
        raise ValueError("a vertex or normal is too large for float32 after its transformation")
    corners, kept_sizes = _without_repeats(corner_vertices.ravel(), sizes)
    kept = kept_sizes > 0
    colored = any(surface.uses_colors for surface in surfaces)
    return Mesh(
        run[0].shape or "Mesh",
        vertices,
        corner_vertices.ravel()[corners],
        (np.cumsum(kept_sizes) - kept_sizes)[kept],
        normals[corners],
        corner_normals=True,
        surfaces=list(surfaces),
        face_surfaces=np.array(face_surfaces)[kept] if len(surfaces) > 1 else None,
        colors=by_corner("colors")[corners].astype(np.float32) if colored else None,
        matrix=matrix,
        normal_mode=normal_mode,
        flat=state.flat,
        lights=lights,
    )


def _without_repeats(corner_vertices: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """The corners to keep and the new face sizes, where no edge may have zero length."""
    starts = np.cumsum(sizes) - sizes
    following = next_corners(starts, len(corner_vertices))
    repeated = np.flatnonzero(corner_vertices == corner_vertices[following])
    keep = np.ones(len(corner_vertices), bool)
    # Of two, the earlier goes, so that a face's last corner stays its last.
    keep[np.minimum(repeated, following[repeated])] = False
    kept_sizes = np.add.reduceat(keep.astype(np.intp), starts)
    kept_sizes[kept_sizes < 3] = 0
    return np.flatnonzero(keep & np.repeat(kept_sizes > 0, sizes)), kept_sizes
