"""Bake to Copy: evaluated geometry becomes new meshes, and those are baked."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...core import Mesh
from ...core.transforms import is_sheared
from ..building.builder import set_normals
from ..jobs.changes import Changes, object_mode
from ..jobs.report import Report, Skip, counted, listed
from ..jobs.steps import Steps
from ..mapping import attributes
from ..mapping.materials import MappedMaterial
from ..mapping.meshes import read_geometry
from ..mapping.objects import COPIES, copies_in, copy_collections, mesh_instances, rendered_objects
from ..mapping.scene import SceneReader
from ..settings import settings_of
from . import writing
from .lighting import Lit, layer_names, light_meshes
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


def to_export(objects: Sequence[Any], report: Report, prefer_copies: bool = False) -> list[Any]:
    """Those of `objects` that are rendered, and of a copy and its source only one."""
    context: Any = bpy.context
    sources, rendered = copies_in(context.scene), rendered_objects(context.view_layer)

    def is_usable(source: Any) -> bool:
        return not prefer_copies and source in rendered and source.visible_get()

    replaced = {sources[obj] for obj in objects if obj in sources and not is_usable(sources[obj])}
    chosen = (obj if sources.get(obj) in replaced else sources.get(obj, obj) for obj in objects)
    found = [obj for obj in dict.fromkeys(chosen) if obj not in replaced]
    for obj in found:
        if obj not in rendered:
            report.note("Left out, as disabled for rendering: {}", obj.name)
    return [obj for obj in found if obj in rendered]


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
    reasons: dict[Any, object] = dict.fromkeys(objects, "it shows no faces of its own")
    found, names = [], layer_names(reader.lighting, options)
    for owner, instance in mesh_instances(reader.depsgraph):
        if owner not in reasons:
            continue
        evaluated = instance.object
        try:
            # The copy's attribute may be overwritten, since the source keeps its own.
            writing.check_writable(evaluated, evaluated.data, names, overwrite=True)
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
    for source in objects:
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
    report, sources = Report(), sources_of(objects)
    with object_mode(), Changes() as changes, _revealed(sources):
        results = yield from evaluate(changes, sources, options, report)
        made = []
        for evaluated, lit in results:
            writing.write(evaluated.data, lit, options, changes)
            made.append((evaluated, place(changes, evaluated, f"{evaluated.source.name} (new)")))
        collection = _collection(changes) if made else None
        changes.keep()
        _take_over(made, collection, options, report)
    report.changed = bool(made)
    report.summary = (
        f"Baked {counted(len(made), 'mesh')} into the collection {collection.name!r}"
        if collection
        else "Nothing was baked"
    )
    return report


@contextmanager
def _revealed(objects: Iterable[Any]) -> Iterator[None]:
    """A source is often hidden to show its copy, and then has no instances."""
    hidden = [obj for obj in objects if obj.hide_get()]
    for obj in hidden:
        obj.hide_set(False)
    try:
        yield
    finally:
        for obj in hidden:
            obj.hide_set(True)


def _take_over(
    made: Sequence[tuple[Evaluated, Any]], collection: Any, options: BakeOptions, report: Report
) -> None:
    """An earlier copy takes the new mesh, so that its children and other bakes stay with it."""
    earlier: dict[Any, deque[Any]] = {evaluated.source: deque() for evaluated, _ in made}
    for copy in copies_of(earlier):
        earlier[settings_of(copy).copy_of].append(copy)
    leftovers = []
    for evaluated, new in made:
        source, obj = evaluated.source, new
        if earlier[source]:
            obj = earlier[source].popleft()
            if lost := writing.carry_over(obj.data, new.data, spare=options.outputs):
                report.warn(
                    f"The faces of {{}} have changed, so bake {listed(lost)} again", source.name
                )
            obj.data, new.data, obj.matrix_world = new.data, obj.data, new.matrix_basis
            leftovers.append(new)
        else:
            collection.objects.link(obj)
            obj.name = f"{source.name} Baked"
        for name, value in (
            evaluated.settings | {"copy_of": source, "copy_name": obj.name}
        ).items():
            setattr(settings_of(obj), name, value)
    _delete([*leftovers, *(copy for rest in earlier.values() for copy in rest)])
    for copy in copies_of(earlier):
        copy.data.name = copy.name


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
