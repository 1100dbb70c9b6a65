"""Bake and Clear: the colours go into the objects' own meshes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import bpy
from bpy.types import Object

from ...core import Mesh
from ..jobs.changes import Changes, object_mode
from ..jobs.report import Report, Skip, counted, listed
from ..jobs.steps import Steps, part
from ..mapping import attributes
from ..mapping.scene import SceneReader
from . import copies, writing
from .lighting import layer_names, light_meshes
from .options import BakeOptions

USE_A_COPY = "use Bake to Copy"
OBJECTS_PER_STEP = 256


def bake(objects: Sequence[Object], options: BakeOptions) -> Steps[Report]:
    with object_mode(), Changes() as changes:
        report = yield from bake_into(changes, objects, options)
        changes.keep()
    return report


def bake_into(
    changes: Changes, objects: Sequence[Object], options: BakeOptions, activate: bool = True
) -> Steps[Report]:
    """Compute all, then write all. The caller decides whether the changes stay."""
    report = Report()
    reader = SceneReader(bpy.context.evaluated_depsgraph_get(), options.outputs)
    names = layer_names(reader.lighting, options)
    found: dict[Any, Mesh] = {}
    for count, obj in enumerate(objects):
        if count % OBJECTS_PER_STEP == 0:
            yield 0.1 * count / len(objects)
        try:
            found[obj] = _read(reader, obj, names, options, report)
        except Skip as reason:
            report.skip(obj.name, reason)
    results = yield from part(light_meshes(reader, [*found.values()], options, report), 0.1, 0.8)
    for count, (obj, lit) in enumerate(zip(found, results, strict=True), 1):
        if is_shared(data := obj.data):
            changes.set(obj, "data", data := changes.created(data.copy()))
            report.note("Made single-user, to get its own lighting: {}", obj.name)
        writing.write(data, lit, options, changes, activate)
        if count % OBJECTS_PER_STEP == 0:
            yield 0.9 + 0.1 * count / len(found)
    report.changed = bool(found)
    report.summary = (
        f"Baked {counted(len(found), 'mesh')} with {counted(len(reader.lighting.lights), 'light')} "
        f"into {options.attribute!r}"
        if found
        else "Nothing was baked"
    )
    return report


def is_shared(data: Any) -> bool:
    return data.users - data.use_fake_user > 1


def editable_mesh(obj: Any) -> Any:
    if obj.type != "MESH":
        raise Skip(f"it is not a mesh; {USE_A_COPY}")
    data = obj.data
    if not data.is_editable or data.override_library:
        raise Skip(f"it is linked from a library; {USE_A_COPY}")
    return data


def _read(
    reader: SceneReader, obj: Any, names: list[str], options: BakeOptions, report: Report
) -> Mesh:
    data = editable_mesh(obj)
    if options.shared_meshes == "SKIP" and is_shared(data):
        raise Skip("it shares its mesh with another object")
    if not len(data.polygons) and obj.modifiers:
        raise Skip(f"only its modifiers make faces; {USE_A_COPY}")
    writing.check_writable(obj, data, names, options.overwrite)
    mesh, to_blame = reader.base_mesh(obj)
    if to_blame:
        report.warn(
            f"Lit the base mesh of {{}}, as modifier {listed(to_blame)} changes its topology; "
            f"{USE_A_COPY} for the result",
            obj.name,
        )
    copies.check_painted(obj.name, data, options, report)
    return mesh


def clear(objects: Sequence[Any], options: BakeOptions) -> Report:
    """Remove the bake of this name, also from copies. A copy with no other bake goes too."""
    with object_mode():
        made = copies.copies_of(copies.sources_of(objects))
        doomed = [
            copy for copy in made if options.outputs.issuperset(attributes.baked_names(copy.data))
        ]
        kept = (obj for obj in {*objects, *made}.difference(doomed) if obj.type == "MESH")
        editable = {obj.data for obj in kept if obj.data.is_editable}
        cleared = sum(writing.clear(data, options.outputs) for data in editable)
        copies.remove(doomed)
    summary = f"Cleared {options.attribute!r} from {counted(cleared, 'mesh')}"
    if doomed:
        summary += f" and removed {counted(len(doomed), 'copied object')}"
    return Report(summary, changed=bool(cleared or doomed))


def has_bake(obj: Any, options: BakeOptions) -> bool:
    name = options.attribute
    is_mesh = obj.type == "MESH"
    return is_mesh and name in attributes.baked_names(obj.data) and name in obj.data.attributes
