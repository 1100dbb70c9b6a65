"""Refine for Lighting: splits edges only where interpolation misses the true light."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.transforms import unit
from ...core.validation import Floats
from ...core.work import within
from ..building.builder import set_normals
from ..jobs.changes import Changes, object_mode
from ..jobs.report import Report, Skip, counted
from ..jobs.steps import Steps, part
from ..mapping import attributes
from ..mapping.meshes import read_triangles
from ..mapping.ray_trees import fastest_tracer
from ..mapping.scene import SceneReader, unbalanced_reader
from ..settings import settings_of
from . import sources
from .bisection import split_triangles
from .in_place import bake_and_keep, editable_mesh, has_bake, is_shared, mesh_of
from .judging import Judges
from .options import BakeOptions

NORMALS = "gl_refine_normal"  # carries the first normals along, interpolated as edges split
SMALL_MESH = 100  # triangles; a share of fewer would be too few to help


def triangle_count(data: bpy.types.Mesh) -> int:
    return len(data.loops) - 2 * len(data.polygons)


def vertex_budget(triangles: int, budget: int, share: float | None) -> int:
    """A new vertex makes two more triangles, or one at a border."""
    return budget if share is None else max(int(share * max(triangles, SMALL_MESH) / 2), 1)


def refine(
    objects: Sequence[Object], tolerance: float, budget: int, share: float | None = None
) -> Steps[Report]:
    """Add at most `budget` vertices to each object, or else that `share` of its triangles.

    Meshes that have a bake are baked again, and keep their touch-ups.
    """
    report, refined, options = Report(), {}, BakeOptions.of(bpy.context.scene)
    with object_mode(), Changes() as scratch, Changes() as changes, fastest_tracer() as tracer:
        reader = unbalanced_reader()
        yield from within(reader.balancing(tracer), 0, 0)
        judges = Judges(reader, tolerance, tracer)
        for done, obj in enumerate(objects):
            try:
                work = scratch.created(editable_mesh(obj).copy())
                room = vertex_budget(triangle_count(work), budget, share)
                steps = _refine_copy(reader, judges, obj, work, room, report)
                if (yield from part(steps, 0.8 * done / len(objects), 0.8 / len(objects))):
                    refined[obj] = work
            except Skip as reason:
                report.skip(obj.name, reason)
        old = {obj: mesh_of(obj) for obj in refined}
        report.changed, report.summary = (
            bool(refined),
            _summary([*old.values()], [*refined.values()]),
        )
        for obj, work in refined.items():
            if is_shared(old[obj]):
                report.note("Made single-user, to get its own faces: {}", obj.name)
            changes.set(obj, "data", changes.created(work.copy()))
        if baked := [obj for obj in sources.with_copies(refined) if has_bake(obj, options)]:
            again = bake_and_keep(changes, baked, options, "KEEP")
            report.add((yield from part(again, 0.8, 0.2)))
        changes.keep()
        _retire({data: mesh_of(obj) for obj, data in old.items()})
    return report


def _summary(old: Sequence[bpy.types.Mesh], new: Sequence[bpy.types.Mesh]) -> str:
    if not new:
        return "Added 0 vertices: no face that can be split misses the tolerance"
    added = sum(len(data.vertices) for data in new) - sum(len(data.vertices) for data in old)
    before, after = (sum(map(triangle_count, meshes)) for meshes in (old, new))
    return (
        f"{before:,} → {after:,} triangles: added {added:,} vertices to {counted(len(new), 'mesh')}"
    )


def _retire(successors: dict[bpy.types.Mesh, bpy.types.Mesh]) -> None:
    """A mesh that nothing uses any more hands on its name."""
    for old, new in successors.items():
        if old.users == old.use_fake_user:
            name, fake_user = old.name, old.use_fake_user
            bpy.data.meshes.remove(old)
            new.name, new.use_fake_user = name, fake_user


def _refine_copy(
    reader: SceneReader,
    judges: Judges,
    obj: Object,
    work: bpy.types.Mesh,
    budget: int,
    report: Report,
) -> Steps[bool]:
    evaluated = obj.evaluated_get(reader.depsgraph)
    first = reader.mesh(evaluated, work, evaluated.matrix_world, obj)
    if first.flat:
        raise Skip("flat shading does not interpolate")
    if any(modifier.type == "MULTIRES" for modifier in obj.modifiers):
        raise Skip("its Multires modifier depends on the faces as they are")
    scene = reader.scene([first])
    own_normals = attributes.floats(work.corner_normals, "vector", 3)
    carrier: Any = work.attributes.new(NORMALS, "FLOAT_VECTOR", "CORNER")
    carrier.data.foreach_set("vector", own_normals.ravel())
    uses_own_normals = settings_of(obj).normals == "BLENDER"
    start, judge = len(work.vertices), judges.of(scene)
    while True:
        yield (progress := (len(work.vertices) - start) / budget)
        mesh = reader.mesh(evaluated, work, evaluated.matrix_world, obj)
        mesh = replace(mesh, triangles=read_triangles(work), lights=scene.meshes[0].lights)
        if uses_own_normals:
            sign = -1 if settings_of(obj).reverse_normals else 1
            mesh = replace(mesh, normals=sign * unit(_carried(work)), corner_normals=True)
        worst = yield from part(judge.worst(mesh), progress, 0)
        room = start + budget - len(work.vertices)
        if not len(worst) or not split_triangles(work, mesh, worst, room):
            break
    if len(worst):
        report.warn(
            "The vertex budget ran out on {} before the tolerance was met",
            obj.name,
            remedy="refine",
        )
    normals = unit(_carried(work))
    work.attributes.remove(work.attributes[NORMALS])
    if np.abs(attributes.floats(work.corner_normals, "vector", 3) - normals).max() > 1e-3:
        set_normals(work, normals)
    return len(work.vertices) > start


def _carried(data: bpy.types.Mesh) -> Floats:
    carrier: Any = data.attributes[NORMALS]
    return attributes.floats(carrier.data, "vector", 3)
