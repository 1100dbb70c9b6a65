"""Bake to Copy: evaluated geometry becomes new meshes, and those are baked."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.types import Collection, Object
from mathutils import Matrix

from ...core import Mesh
from ...core.transforms import is_sheared
from ..building.builder import set_normals
from ..jobs.changes import Changes, object_mode
from ..jobs.context import current, mesh_in
from ..jobs.report import Report, Skip, counted, listed
from ..jobs.steps import Steps
from ..mapping import attributes
from ..mapping.meshes import read_geometry, same_topology
from ..mapping.objects import COPIES, copies_in, copy_collections, mesh_instances, rendered_objects
from ..mapping.scene import unbalanced_reader
from ..settings import marks, settings_of
from . import inputs, records, sources, touch_ups, writing
from .inputs import Inputs
from .lighting import Lit, layer_names, light_meshes
from .options import BakeOptions
from .touch_ups import Choice

INHERITED_SETTINGS = ("normals", "reverse_normals", "normal_mode", "shade_model")


@dataclass(eq=False)
class Evaluated:
    """One mesh or instance, made real. It belongs to no object yet."""

    source: Object
    data: bpy.types.Mesh
    mesh: Mesh
    settings: dict[str, Any]
    checksum: int
    earlier: Any = None  # the copy that is to take this mesh


def to_export(
    objects: Sequence[Object], report: Report, prefer_copies: bool = False
) -> list[Object]:
    """Those of `objects` that are rendered, and of a copy and its source only one."""
    context: Any = bpy.context
    sources, rendered = copies_in(context.scene), rendered_objects(context.view_layer)

    def is_usable(source: Object) -> bool:
        return not prefer_copies and source in rendered and source.visible_get()

    replaced = {sources[obj] for obj in objects if obj in sources and not is_usable(sources[obj])}
    chosen = (obj if sources.get(obj) in replaced else sources.get(obj, obj) for obj in objects)
    found = [obj for obj in dict.fromkeys(chosen) if obj not in replaced]
    for obj in found:
        if obj not in rendered:
            report.note("Left out, as disabled for rendering: {}", obj.name)
    return [obj for obj in found if obj in rendered]


def check_painted(name: str, data: bpy.types.Mesh, options: BakeOptions, report: Report) -> None:
    if options.multiply and attributes.color_attribute(data, options.multiply) is None:
        report.warn(f"There is no colour attribute {options.multiply!r} to multiply {{}} by", name)


def _evaluate(
    changes: Changes, objects: Sequence[Object], options: BakeOptions, report: Report
) -> Steps[list[tuple[Evaluated, Lit]]]:
    """Real meshes for all that `objects` show, each with its light, which is not yet written."""
    reader = unbalanced_reader(options.outputs)
    reasons: dict[Object, object] = dict.fromkeys(objects, "it shows no faces of its own")
    found, names, sums = [], layer_names(reader.lighting, options), Inputs(reader, options)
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
        checksum = sums.of(mesh, evaluated.data)[1]
        found.append(Evaluated(owner, data, mesh, settings, checksum))
        check_painted(owner.name, data, options, report)
    copied = {each.source for each in found}
    for source in objects:
        if source not in copied:
            report.skip(source.name, reasons[source] if source.visible_get() else "it is hidden")
    results = yield from light_meshes(reader, [each.mesh for each in found], options, report)
    return list(zip(found, results, strict=True))


def _place(changes: Changes, evaluated: Evaluated, name: str) -> Object:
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


def bake_to_copy(
    objects: Sequence[Object], options: BakeOptions, paint: Choice = "REPLACE"
) -> Steps[Report]:
    with object_mode(), Changes() as changes:
        return (yield from make(changes, sources.sources_of(objects), options, paint))


def make(
    changes: Changes, objects: Sequence[Object], options: BakeOptions, paint: Choice
) -> Steps[Report]:
    """Make or renew the copies of these sources, and keep all `changes`."""
    report = Report()
    with sources.revealed(objects):
        results = yield from _evaluate(changes, objects, options, report)
    spare = _pair_up([evaluated for evaluated, _ in results])
    left_alone = _left_alone([evaluated for evaluated, _ in results], spare, options, paint, report)
    made = []
    for evaluated, lit in results:
        new = _place(changes, evaluated, f"{evaluated.source.name} (new)")
        if evaluated.source not in left_alone:
            _inherit(evaluated, options, paint, report)
            # Paint on the source comes along too.
            writing.write(evaluated.data, lit, options, changes, keep_paint=True)
        made.append((evaluated, new))
    unused = [new for evaluated, new in made if evaluated.source in left_alone]
    made = [pair for pair in made if pair[0].source not in left_alone]
    collection = _collection(changes) if made else None
    changes.keep()
    _delete([*unused, *(copy for copy in spare if sources.source_of(copy) not in left_alone)])
    report.changed, report.summary = bool(made), "Nothing was baked"
    if collection:
        _note_inputs(_take_over(made, collection), options)
        report.summary = (
            f"Baked {counted(len(made), 'mesh')} into the collection {collection.name!r}"
        )
    return report


def _pair_up(found: Sequence[Evaluated]) -> list[Object]:
    """Give each its earlier copy. Returns the copies that are left over."""
    earlier: dict[Object, deque[Object]] = {each.source: deque() for each in found}
    for copy in sources.copies_of(earlier):
        earlier[sources.source_of(copy)].append(copy)
    for each in found:
        if earlier[each.source]:
            each.earlier = earlier[each.source].popleft()
    return [copy for rest in earlier.values() for copy in rest]


def _left_alone(
    found: Sequence[Evaluated],
    spare: Sequence[Object],
    options: BakeOptions,
    paint: Choice,
    report: Report,
) -> set[Object]:
    """The sources whose copies stay as they are, for the sake of their touch-ups."""
    successors = {each.earlier: each.data for each in found if each.earlier}
    painted, result = touch_ups.painted([*successors, *spare], options), set()
    for copy in painted:
        if paint == "SKIP":
            result.add(sources.source_of(copy))
        elif paint == "KEEP" and not (
            copy in successors and same_topology(mesh_in(copy), successors[copy])
        ):
            result.add(sources.source_of(copy))
            report.warn(
                "Left {} alone: the faces of its source have changed, so its touch-ups do not fit",
                copy.name,
                remedy="bake_to_copy",
            )
    for copy in painted:
        if paint == "SKIP" or sources.source_of(copy) not in result:
            touch_ups.tell(report, paint, copy.name)
    return result


def _inherit(evaluated: Evaluated, options: BakeOptions, paint: Choice, report: Report) -> None:
    """Give the new mesh the earlier copy's other bakes, and its touch-ups if those are kept."""
    if (copy := evaluated.earlier) is None:
        return
    if settings_of(copy).copy_digests[0] and sources.may_be_edited(copy):
        report.warn("Made {} anew from its source, without the changes made to the copy", copy.name)
    keeps = paint == "KEEP" and touch_ups.is_painted(copy.data, options)
    names = [name for name in marks.baked_names(copy.data) if keeps or name not in options.outputs]
    if lost := writing.carry_over(copy.data, evaluated.data, names):
        report.warn(
            f"The faces of {{}} have changed, so bake {listed(lost)} again", evaluated.source.name
        )


def _take_over(
    made: Sequence[tuple[Evaluated, Object]], collection: Collection
) -> dict[Object, Evaluated]:
    """An earlier copy takes the new mesh, so that its children stay with it."""
    copies, leftovers = {}, []
    for evaluated, new in made:
        if obj := evaluated.earlier:
            obj.data, new.data, obj.matrix_world = new.data, obj.data, new.matrix_basis
            leftovers.append(new)
        else:
            collection.objects.link(obj := new)
            obj.name = f"{evaluated.source.name} Baked"
        obj.visible_shadow = evaluated.source.visible_shadow
        record = {"copy_of": evaluated.source, "copy_name": obj.name}
        for name, value in (evaluated.settings | record).items():
            setattr(settings_of(obj), name, value)
        copies[obj] = evaluated
    _delete(leftovers)
    for copy, evaluated in copies.items():
        evaluated.data.name = copy.name
    return copies


def _note_inputs(copies: dict[Object, Evaluated], options: BakeOptions) -> None:
    """Record the copies as they stand, so that later changes to them or their sources show."""
    reader = unbalanced_reader(options.outputs)
    sums, by_source = Inputs(reader, options), defaultdict(list)
    for evaluated in copies.values():
        by_source[evaluated.source].append(evaluated.checksum)
    of_sources = {source: inputs.combined(each) for source, each in by_source.items()}
    for copy, evaluated in copies.items():
        settings_of(copy).copy_digests = inputs.of_copy(copy), of_sources[evaluated.source]
        try:
            found = sums.of(reader.base_mesh(copy)[0], evaluated.data)
        except Skip:  # the copies' collection is switched off
            found = 0, 0
        records.set_inputs(evaluated.data, options.attribute, found)


def _collection(changes: Changes) -> Collection:
    ours = (each for each in copy_collections(current().scene) if each.is_editable)
    if (collection := next(ours, None)) is None:
        collection = changes.created(bpy.data.collections.new(COPIES))
        bpy.context.scene.collection.children.link(collection)
    return collection


def remove(copies: Sequence[Object]) -> None:
    homes = {home for copy in copies for home in copy.users_collection}
    _delete(copies)
    emptied = [home for home in homes if not home.objects and not home.children]
    bpy.data.batch_remove([home for home in emptied if home.name.startswith(COPIES)])
    sources.bring_back()


def _delete(copies: Sequence[Object]) -> None:
    meshes = {copy.data for copy in copies if copy.data}
    bpy.data.batch_remove(copies)
    bpy.data.batch_remove([data for data in meshes if data.users == 0])
