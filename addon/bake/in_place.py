"""Bake and Clear: the colours go into the objects' own meshes."""

from __future__ import annotations

from collections.abc import Sequence

import bpy
from bpy.types import Object

from ...core import Mesh
from ..jobs.changes import Changes, object_mode
from ..jobs.report import Report, Skip, control, counted, listed
from ..jobs.steps import Steps, part
from ..mapping.scene import SceneReader, unbalanced_reader
from ..settings import marks
from . import copies, sources, touch_ups, writing
from .inputs import Inputs
from .lighting import layer_names, light_meshes
from .options import BakeOptions
from .touch_ups import Choice

OBJECTS_PER_STEP = 256


def bake(
    objects: Sequence[Object], options: BakeOptions, paint: Choice = "REPLACE"
) -> Steps[Report]:
    with object_mode(), Changes() as changes:
        return (yield from bake_and_keep(changes, objects, options, paint))


def bake_and_keep(
    changes: Changes, objects: Sequence[Object], options: BakeOptions, paint: Choice
) -> Steps[Report]:
    """A copy hides its source, so it is made again, or lit as it is if the user has edited it."""
    pairs = {c: sources.source_of(c) for c in sources.copies_of(sources.sources_of(objects))}
    edited = {source for copy, source in pairs.items() if sources.may_be_edited(copy)}
    renewed = list(dict.fromkeys(each for each in pairs.values() if each not in edited))
    own = [obj for obj in objects if obj not in pairs]
    own += [copy for copy, source in pairs.items() if source in edited]
    share = len(own) / max(len(own) + len(renewed), 1)
    report = Report(changed=False)
    if own or not renewed:
        report = yield from part(bake_into(changes, own, options, paint=paint), 0, share)
        report.withdraw("bake_to_copy", {source.name for source in pairs.values()})
    if renewed:
        steps = copies.make(changes, renewed, options, paint)
        report.add((yield from part(steps, share, 1 - share)))
    changes.keep()
    return report


def bake_into(
    changes: Changes,
    objects: Sequence[Object],
    options: BakeOptions,
    activate: bool = True,
    paint: Choice | None = None,
    reader: SceneReader | None = None,
) -> Steps[Report]:
    """Compute all, then write all. The caller decides whether the changes stay.

    Unless `paint` says otherwise, touch-ups are replaced with a warning. Without `activate`, as in
    Live Bake, nobody has asked for this bake, so painted meshes are skipped.
    """
    report, paint = Report(), paint or ("REPLACE" if activate else "SKIP")
    reader = reader or unbalanced_reader(options.outputs)
    names, sums = layer_names(reader.lighting, options), Inputs(reader, options)
    found: dict[Object, tuple[Mesh, tuple[int, int]]] = {}
    for count, obj in enumerate(objects):
        if count % OBJECTS_PER_STEP == 0:
            yield 0.1 * count / len(objects)
        try:
            data = editable_mesh(obj)
            if paint == "SKIP" and touch_ups.is_painted(data, options):
                touch_ups.tell(report, paint, obj.name)
                continue
            mesh = _read(reader, obj, data, names, options, report)
            found[obj] = mesh, sums.of(mesh, data)
        except Skip as reason:
            report.skip(obj.name, reason)
    meshes = [mesh for mesh, _ in found.values()]
    results = yield from part(light_meshes(reader, meshes, options, report), 0.1, 0.8)
    keep = paint != "REPLACE"
    for count, ((obj, (_, inputs)), lit) in enumerate(zip(found.items(), results, strict=True), 1):
        if is_shared(data := mesh_of(obj)):
            changes.set(obj, "data", data := changes.created(data.copy()))
            report.note("Made single-user, to get its own lighting: {}", obj.name)
        if writing.write(data, lit, options, changes, activate, keep, inputs):
            touch_ups.tell(report, "KEEP" if keep else "REPLACE", obj.name)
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


def is_shared(data: bpy.types.Mesh) -> bool:
    return data.users - data.use_fake_user > 1


def _use_a_copy() -> str:
    return f"use {control('Bake to Copy', '--copy')}"


def mesh_of(obj: Object) -> bpy.types.Mesh:
    if not isinstance(data := obj.data, bpy.types.Mesh):
        raise Skip(f"it is not a mesh; {_use_a_copy()}", remedy="bake_to_copy")
    return data


def editable_mesh(obj: Object) -> bpy.types.Mesh:
    data = mesh_of(obj)
    if not data.is_editable or data.override_library:
        raise Skip(f"it is linked from a library; {_use_a_copy()}", remedy="bake_to_copy")
    return data


def _read(
    reader: SceneReader,
    obj: Object,
    data: bpy.types.Mesh,
    names: list[str],
    options: BakeOptions,
    report: Report,
) -> Mesh:
    if options.shared_meshes == "SKIP" and is_shared(data):
        raise Skip("it shares its mesh with another object")
    if not len(data.polygons) and obj.modifiers:
        raise Skip(f"only its modifiers make faces; {_use_a_copy()}", remedy="bake_to_copy")
    writing.check_writable(obj, data, names, options.overwrite)
    mesh, to_blame = reader.base_mesh(obj)
    if to_blame:
        report.warn(
            f"Lit the base mesh of {{}}, as modifier {listed(to_blame)} changes its topology; "
            f"{_use_a_copy()} for the result",
            obj.name,
            remedy="bake_to_copy",
        )
    copies.check_painted(obj.name, data, options, report)
    return mesh


def clear(objects: Sequence[Object], options: BakeOptions) -> Report:
    """Remove this bake, also from copies. An unedited copy with no other bake goes too."""
    report, cleared = Report(), 0
    with object_mode():
        made = sources.copies_of(sources.sources_of(objects))
        doomed = [c for c in made if options.outputs.issuperset(marks.baked_names(mesh_of(c)))]
        for copy in [each for each in doomed if sources.is_edited(each)]:
            doomed.remove(copy)
            report.note("Kept, as you have edited it: {}", copy.name)
        owners = {
            obj.data: obj for obj in (*objects, *made) if isinstance(obj.data, bpy.types.Mesh)
        }
        for obj in owners.values():
            if not (data := mesh_of(obj)).is_editable:
                continue
            if touch_ups.on_layers(data, options.outputs.intersection(marks.baked_names(data))):
                report.warn("Cleared a bake that was painted by hand, on {}", obj.name)
            if obj not in doomed:
                cleared += _clear_mesh(obj.name, data, options, report)
        if doomed:
            copies.remove(doomed)
    report.summary = f"Cleared {options.attribute!r} from {counted(cleared, 'mesh')}"
    if doomed:
        report.summary += f" and removed {counted(len(doomed), 'copied object')}"
    report.changed = bool(cleared or doomed)
    return report


def _clear_mesh(name: str, data: bpy.types.Mesh, options: BakeOptions, report: Report) -> bool:
    cleared = writing.clear(data, options.outputs)
    if spared := [layer for layer in cleared if layer in data.attributes]:
        report.note(f"Kept your own layer {listed(spared)} on {{}}", name)
    if not cleared and (others := marks.baked_names(data)):
        report.note(f"To clear {listed(others)} from {{}}, enter it as Output > Name", name)
    return bool(cleared)


def has_bake(obj: Object, options: BakeOptions) -> bool:
    data = obj.data
    return isinstance(data, bpy.types.Mesh) and options.attribute in marks.baked_names(data)
