"""Bake to Copy: evaluated geometry becomes new meshes, and those are baked."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...core import Mesh
from ...core.transforms import is_sheared
from ..building import set_normals
from ..changes import Changes, object_mode
from ..mapping import attributes
from ..mapping.materials import MappedMaterial
from ..mapping.meshes import read_geometry
from ..mapping.objects import COPIES, copies_in, copy_collections, mesh_instances
from ..mapping.scene import SceneReader
from ..report import Report, Skip, counted
from ..settings import settings_of
from ..steps import Steps
from . import writing
from .lighting import Lit, light_meshes
from .options import BakeOptions

INHERITED_SETTINGS = ("normals", "reverse_normals", "normal_mode", "shade_model")


@dataclass(eq=False)
class Evaluated:
    """One mesh or instance, made real. It belongs to no object yet."""

    source: Any
    data: Any
    mesh: Mesh
    slots: list[MappedMaterial]
    settings: dict[str, Any]


def sources_of(objects: Iterable[Object]) -> list[Object]:
    """A copy stands for its source, so that it is never copied itself."""
    sources = copies_in(bpy.context.scene)
    return list(dict.fromkeys(sources.get(obj, obj) for obj in objects))


def copies_of(sources: Iterable[Object]) -> list[Any]:
    wanted = set(sources)
    return [copy for copy, source in copies_in(bpy.context.scene).items() if source in wanted]


def check_painted(name: str, data: Any, options: BakeOptions, report: Report) -> None:
    if options.multiply and attributes.color_attribute(data, options.multiply) is None:
        report.warn(f"There is no colour attribute {options.multiply!r} to multiply {{}} by", name)


def evaluate(
    changes: Changes, objects: Sequence[Object], options: BakeOptions, report: Report
) -> Steps[list[tuple[Evaluated, Lit]]]:
    """Real meshes for all that `objects` show, each with its light, which is not yet written."""
    reader = SceneReader(bpy.context.evaluated_depsgraph_get(), options.outputs)
    sources = sources_of(objects)
    reasons: dict[Any, object] = dict.fromkeys(sources, "it shows no faces")
    found, overwriting = [], replace(options, overwrite=True)
    for owner, instance in mesh_instances(reader.depsgraph):
        if owner not in reasons:
            continue
        evaluated = instance.object
        try:
            # The copy's attribute may be overwritten, since the source keeps its own.
            writing.check_writable(evaluated, evaluated.data, overwriting)
            mesh = reader.instance_mesh(owner, instance)
        except Skip as reason:
            reasons[owner] = reason
            continue
        data = changes.created(bpy.data.meshes.new_from_object(evaluated))
        for index, slot in enumerate(evaluated.material_slots[: len(data.materials)]):
            data.materials[index] = slot.material and slot.material.original
        settings = {name: getattr(settings_of(evaluated), name) for name in INHERITED_SETTINGS}
        found.append(Evaluated(owner, data, mesh, reader.slots(evaluated), settings))
        check_painted(owner.name, data, options, report)
    copied = {each.source for each in found}
    for source in sources:
        if source not in copied:
            report.skip(source.name, reasons[source] if source.visible_get() else "it is hidden")
    results = yield from light_meshes(reader, [each.mesh for each in found], options, report)
    return list(zip(found, results, strict=True))


def place(changes: Changes, evaluated: Evaluated, name: str) -> Any:
    """A new object for the mesh, where its source shows it."""
    obj = changes.created(bpy.data.objects.new(name, evaluated.data))
    matrix = Matrix(evaluated.mesh.matrix.tolist())
    if not is_sheared(evaluated.mesh.matrix):
        obj.matrix_world = matrix
        return obj
    # An object without a parent cannot be sheared, so its mesh is.
    data = evaluated.data
    normals = read_geometry(name, data, settings_of(obj)).normals_by_corner()
    # A mirror stays on the object, where it does not turn the faces inside out.
    obj.scale.x = -1 if matrix.is_negative else 1
    matrix = obj.matrix_basis @ matrix
    data.transform(matrix)
    set_normals(data, normals @ np.array(matrix.to_3x3().inverted()))
    return obj


def bake_to_copy(objects: Sequence[Object], options: BakeOptions) -> Steps[Report]:
    report = Report()
    with object_mode(), Changes() as changes:
        results = yield from evaluate(changes, objects, options, report)
        earlier = copies_of(evaluated.source for evaluated, _ in results)
        displays = {settings_of(c).copy_of: settings_of(c).source_display for c in earlier}
        made = []
        for evaluated, lit in results:
            writing.write(evaluated.data, lit, options, changes)
            obj = place(changes, evaluated, evaluated.source.name)
            record = {
                "copy_of": evaluated.source,
                "source_display": displays.get(evaluated.source, ""),
            }
            for name, value in (evaluated.settings | record).items():
                setattr(settings_of(obj), name, value)
            made.append(obj)
        collection = _collection(changes) if made else None
        for obj in made:
            collection.objects.link(obj)
        changes.keep()
        _delete(earlier)
        for obj in made:
            obj.name = obj.data.name = f"{settings_of(obj).copy_of.name} Baked"
    report.changed = bool(made)
    report.summary = (
        f"Baked {counted(len(made), 'mesh')} into the collection {collection.name!r}"
        if collection
        else "Nothing was baked"
    )
    return report


def _collection(changes: Changes) -> Any:
    ours = (each for each in copy_collections(bpy.context.scene) if each.is_editable)
    if (collection := next(ours, None)) is None:
        collection = changes.created(bpy.data.collections.new(COPIES))
        bpy.context.scene.collection.children.link(collection)
    return collection


def show_sources_as_bounds(objects: Iterable[Object]) -> None:
    """So that the copies can be seen. Hiding the sources would put out their instanced lights."""
    for copy in copies_of(sources_of(objects)):
        source = settings_of(copy).copy_of
        if source.is_editable and source.display_type != "BOUNDS":
            settings_of(copy).source_display = source.display_type
            source.display_type = "BOUNDS"


def remove(copies: Sequence[Any]) -> None:
    for copy in copies:
        record = settings_of(copy)
        if record.source_display and record.copy_of.display_type == "BOUNDS":
            record.copy_of.display_type = record.source_display
    homes = {home for copy in copies for home in copy.users_collection}
    _delete(copies)
    emptied = [home for home in homes if not home.objects and not home.children]
    bpy.data.batch_remove([home for home in emptied if home.name.startswith(COPIES)])


def _delete(copies: Sequence[Any]) -> None:
    meshes = {copy.data for copy in copies}
    bpy.data.batch_remove(copies)
    bpy.data.batch_remove([data for data in meshes if data.users == 0])
