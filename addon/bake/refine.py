"""Refine for Lighting: splits edges only where interpolation misses the true light."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...core.transforms import unit
from ...core.validation import Floats
from ..building.builder import set_normals
from ..jobs.changes import Changes, object_mode
from ..jobs.report import Report, Skip, counted
from ..jobs.steps import Steps, part
from ..mapping import attributes
from ..mapping.meshes import read_triangles
from ..mapping.scene import SceneReader
from ..settings import settings_of
from .bisection import split_triangles
from .in_place import editable_mesh, is_shared
from .judging import Judges

NORMALS = "gl_refine_normal"  # carries the first normals along, interpolated as edges split


def refine(objects: Sequence[Any], tolerance: float, budget: int) -> Steps[Report]:
    """Add at most `budget` vertices to each object."""
    report, refined = Report(), {}
    with object_mode(), Changes() as scratch:
        reader = SceneReader(bpy.context.evaluated_depsgraph_get())
        judges = Judges(reader, tolerance)
        for done, obj in enumerate(objects):
            try:
                work = scratch.created(editable_mesh(obj).copy())
                steps = _refine_copy(reader, judges, obj, work, budget, report)
                if (yield from part(steps, done / len(objects), 1 / len(objects))):
                    refined[obj] = work
            except Skip as reason:
                report.skip(obj.name, reason)
        added = sum(len(work.vertices) - len(obj.data.vertices) for obj, work in refined.items())
        for obj, work in refined.items():
            _replace_mesh(obj, work.copy(), report)
    report.changed = bool(refined)
    report.summary = f"Added {added:,} vertices to {counted(len(refined), 'mesh')}"
    return report


def _replace_mesh(obj: Any, data: Any, report: Report) -> None:
    old = obj.data
    if is_shared(old):
        report.note("Made single-user, to get its own faces: {}", obj.name)
        obj.data = data
        return
    name, fake_user = old.name, old.use_fake_user
    obj.data = data
    bpy.data.meshes.remove(old)
    data.name, data.use_fake_user = name, fake_user


def _refine_copy(
    reader: SceneReader,
    judges: Judges,
    obj: Any,
    work: Any,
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
    carrier = work.attributes.new(NORMALS, "FLOAT_VECTOR", "CORNER")
    carrier.data.foreach_set("vector", own_normals.ravel())
    uses_own_normals = settings_of(obj).normals == "BLENDER"
    start, judge = len(work.vertices), judges.of(scene)
    while True:
        yield (len(work.vertices) - start) / budget
        mesh = reader.mesh(evaluated, work, evaluated.matrix_world, obj)
        mesh = replace(mesh, triangles=read_triangles(work), lights=scene.meshes[0].lights)
        if uses_own_normals:
            sign = -1 if settings_of(obj).reverse_normals else 1
            mesh = replace(mesh, normals=sign * unit(_carried(work)), corner_normals=True)
        worst = judge.worst_triangles(mesh)
        room = start + budget - len(work.vertices)
        if not len(worst) or not split_triangles(work, mesh, worst, room):
            break
    if len(worst):
        report.warn("The vertex budget ran out on {} before the tolerance was met", obj.name)
    normals = unit(_carried(work))
    work.attributes.remove(work.attributes[NORMALS])
    if np.abs(attributes.floats(work.corner_normals, "vector", 3) - normals).max() > 1e-3:
        set_normals(work, normals)
    return len(work.vertices) > start


def _carried(data: Any) -> Floats:
    return attributes.floats(data.attributes[NORMALS].data, "vector", 3)
