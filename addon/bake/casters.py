"""Reads the meshes that block light."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import bpy
import numpy as np
from bpy.types import Depsgraph, Object
from mathutils import Matrix

from ...core import Mesh
from ...core.meshes.shadows import stand_ins
from ...core.meshes.shadows.obstacles import Caster, Sheet
from ...core.meshes.shadows.veils import Veil
from ...core.transforms import transform_points
from ...core.validation import Bools, Doubles, Floats
from ...core.work import Work
from ..jobs.context import mesh_in, sure
from ..jobs.report import Report, Skip
from ..mapping import attributes, meshes
from ..mapping.auto_material import MappedMaterial
from ..mapping.lights import Linking
from ..mapping.objects import copies_in, mesh_instances, rendered_objects
from ..mapping.scene import SceneReader

OBJECTS_PER_STEP = 64
# What these make lies beside the base mesh or exactly on it, and so may shadow it.
KEEP_THE_SURFACE = {"ARRAY", "EDGE_SPLIT", "MASK", "MIRROR", "TRIANGULATE", "WELD"}

Shape = tuple[Floats, list[Sheet]]  # in object space
_NOTHING: Shape = np.zeros((0, 3), np.float32), []


@dataclass(eq=False)
class _Placed:
    """One mesh or instance."""

    name: str
    owner: Object  # what it is selected by
    original: Object
    matrix: Doubles
    evaluated: Object | None = None  # None for an instance, which has to be read at once
    shape: Shape = _NOTHING
    corner_count: int = 0
    is_rendered: bool = True  # if not, it is a level of detail, which may still be baked


@dataclass(eq=False)
class Casters:
    """Holds no Blender data, so it stays safe to use whatever the user does."""

    found: list[Caster] = field(default_factory=list)
    remarks: Report = field(default_factory=Report)
    _objects: list[tuple[int, int]] = field(default_factory=list)  # each one's owner and original
    _stand_ins: dict[Hashable, int] = field(default_factory=dict)

    def stand_in(self, mesh: Mesh) -> int:
        """The caster that this mesh is, if that stands for another; else -1."""
        if not self._stand_ins:
            return -1
        return self._stand_ins.get(_key(mesh.name, mesh.matrix, len(mesh.corner_vertices)), -1)

    def unlinked(self, linkings: Sequence[Linking]) -> Bools:
        """For each shadow linking, the casters that it leaves out."""
        result = np.zeros((len(linkings), len(self.found)), bool)
        for row, linking in zip(result, linkings, strict=True):
            if linking != Linking():
                only, never = (
                    np.isin(self._objects, [obj.session_uid for obj in each]).reshape(-1, 2).any(1)
                    for each in (linking.only, linking.never)
                )
                row[:] = never | (~only & bool(linking.only))
        return result

    @cached_property
    def checksum(self) -> bytes:
        total, veils = hashlib.sha1(repr((self._objects, self._stand_ins)).encode()), set()
        for caster in self.found:
            total.update(caster.positions.tobytes())
            for triangles, veil, paint in caster.sheets:
                total.update(triangles.tobytes())
                if veil and paint is not None:
                    total.update(paint.tobytes())
                    total.update(
                        repr((veil.wrap, veil.nearest, veil.cutoff, veil.transmission)).encode()
                    )
                    if veil.image is not None and veil not in veils:
                        total.update(veil.image.tobytes())
                    veils.add(veil)
        return total.digest()

    def add(self, placed: _Placed, shape: Shape, corner_count: int, stands_for: int | None) -> None:
        positions, sheets = shape
        with np.errstate(all="ignore"):
            positions = transform_points(placed.matrix, positions).astype(np.float32, order="C")
        if not np.isfinite(positions).all():
            positions, sheets = _NOTHING
        elif np.linalg.det(placed.matrix) < 0:
            sheets = [_flipped(sheet) for sheet in sheets]
        if stands_for is not None:
            self._stand_ins[_key(placed.owner.name, placed.matrix, corner_count)] = len(self.found)
        self.found.append(Caster(positions, sheets, stands_for))
        self._objects.append((placed.owner.session_uid, placed.original.session_uid))


def _key(name: str, matrix: Doubles, corner_count: int) -> Hashable:
    return name, matrix.tobytes(), corner_count


def _flipped(sheet: Sheet) -> Sheet:
    paint = None if sheet.paint is None else sheet.paint[:, ::-1]
    return Sheet(sheet.triangles[:, ::-1], sheet.veil, paint)


def read_casters(reader: SceneReader) -> Work[Casters]:
    casters, shapes = Casters(), _Shapes(reader)
    placed = list(_rendered(reader.depsgraph, shapes, casters.remarks))
    for count, each in enumerate(placed):
        if count % OBJECTS_PER_STEP == 0:
            yield
        if (evaluated := each.evaluated) is not None:
            each.corner_count = len(mesh_in(evaluated).loops)
            if evaluated.visible_shadow:
                each.shape = shapes.of(evaluated, mesh_in(evaluated))

    def points(index: int) -> Doubles:
        each = placed[index]
        box = each.shape[0] if len(each.shape[0]) else np.array(each.original.bound_box)
        return transform_points(each.matrix, box)

    unrendered = {index for index, each in enumerate(placed) if not each.is_rendered}
    finest = stand_ins.finest_levels([each.name for each in placed], points, unrendered)
    for index in unrendered.difference(finest):
        placed[index].shape = _NOTHING
    for index, each in enumerate(placed):
        if index % OBJECTS_PER_STEP == 0:
            yield
        casters.add(each, each.shape, each.corner_count, finest.get(index))
        if index in finest and each.is_rendered:
            casters.remarks.note(
                "As coarser levels of detail, {} shadow only themselves", each.name
            )
    for index, each in enumerate(placed):
        if each.evaluated is not None and each.shape[1] and _hides_its_base(each.original):
            base = mesh_in(each.original)
            shape = shapes.of(each.evaluated, base)
            casters.add(each, shape, len(base.loops), finest.get(index, index))
            yield
    return casters


def _hides_its_base(obj: Object) -> bool:
    """Whether modifiers may put faces over the base mesh, which is what a bake in place lights."""
    if obj.type != "MESH" or obj.mode == "EDIT":
        return False
    names = meshes.topology_modifiers(obj)
    return any(obj.modifiers[name].type not in KEEP_THE_SURFACE for name in names)


def _rendered(depsgraph: Depsgraph, shapes: _Shapes, remarks: Report) -> Iterator[_Placed]:
    rendered = rendered_objects(sure(depsgraph.view_layer))
    others = set(depsgraph.view_layer.objects) - rendered
    # A copy lies on its source, so only the one that shows counts.
    for copy, source in copies_in(sure(depsgraph.scene)).items():
        if source in rendered and source.visible_get():
            rendered.discard(copy)
        elif copy in rendered:
            rendered.discard(source)

    def counts(name: str, owner: Object) -> bool:
        if owner in rendered and (stand_ins.is_unseen(name) or stand_ins.is_unseen(owner.name)):
            remarks.note("As collision shells, {} cast no shadows", name)
            return False
        return owner in rendered

    instanced: dict[Hashable, Shape] = {}
    for owner, instance in mesh_instances(depsgraph):
        obj = instance.object
        is_rendered = counts(obj.name, owner)
        if not is_rendered and not (owner in others and stand_ins.is_level(obj.name)):
            continue
        placed = _Placed(obj.name, owner, obj.original, np.array(instance.matrix_world, np.float64))
        placed.is_rendered = is_rendered
        if not instance.is_instance and owner.type == "MESH":
            placed.evaluated = owner.evaluated_get(depsgraph)
        elif owner.visible_shadow and obj.visible_shadow:
            key = obj.original, obj.data.as_pointer()
            if key not in instanced:
                instanced[key] = shapes.of(obj, obj.data)
            placed.shape, placed.corner_count = instanced[key], len(obj.data.loops)
        yield placed
    # Hiding an object for a while, to see past it, should not change the bake.
    hidden = (obj for obj in rendered if obj.type == "MESH" and not obj.visible_get())
    for obj in sorted(hidden, key=lambda obj: obj.name_full):
        evaluated = obj.evaluated_get(depsgraph)
        if evaluated.is_evaluated and not obj.hide_viewport and counts(obj.name, obj):
            yield _Placed(
                obj.name, obj, obj, np.array(evaluated.matrix_world, np.float64), evaluated
            )


class _Shapes:
    """Divides meshes into sheets by how their materials stop light."""

    def __init__(self, reader: SceneReader) -> None:
        self._reader = reader
        self._veils: dict[int, Veil | None] = {}  # by the id of a material that the reader holds

    def of(self, evaluated: Object, data: bpy.types.Mesh) -> Shape:
        if not len(data.polygons):
            return _NOTHING
        slots, corners = self._reader.slots(evaluated), meshes.read_triangles(data)
        triangles, veils = attributes.corner_vertices(data)[corners], [*map(self._veil, slots)]
        outline = _first_outline_slot(evaluated, len(slots))
        if not any(veils) and outline == len(slots):
            return attributes.positions(data), [Sheet(triangles)]
        try:
            mesh = self._reader.mesh(evaluated, data, Matrix(), evaluated)
        except Skip:
            return _NOTHING
        meshes.read_uvs(mesh, data, slots)
        sheets, used = [], mesh.corner_surfaces()[corners[:, 0]]
        for index in np.unique(used[used < outline]).tolist():
            own, slot = corners[used == index], slots[index]
            paint = np.zeros((*own.shape, 3), np.float32)
            paint[..., :2] = 0 if mesh.uvs is None else mesh.uvs[own]
            paint[..., 2] = slot.surface.front.diffuse[3]
            if slot.painted_alpha and mesh.colors is not None:
                paint[..., 2] = mesh.colors[own, 3]
            sheets.append(Sheet(triangles[used == index], veils[index], veils[index] and paint))
        return attributes.positions(data), sheets

    def _veil(self, slot: MappedMaterial) -> Veil | None:
        if id(slot) not in self._veils:
            self._veils[id(slot)] = _veil_of(slot)
        return self._veils[id(slot)]


def _veil_of(slot: MappedMaterial) -> Veil | None:
    surface, texture = slot.surface, slot.surface.texture
    settings: dict[str, Any] = {"cutoff": surface.alpha_cutoff, "transmission": slot.transmission}
    if texture and texture.use_alpha and (image := texture.load()[..., 3]).min() < 1:
        return Veil(np.ascontiguousarray(image), texture.wrap, texture.nearest, **settings)
    is_clear = slot.transmission > 0 or slot.painted_alpha or surface.front.diffuse[3] < 1
    return Veil(**settings) if is_clear else None


def _first_outline_slot(obj: Object, slot_count: int) -> int:
    """An outline is a Solidify shell that is turned inside out, with a material of its own."""
    for modifier in obj.modifiers if slot_count > 1 else ():
        if not (isinstance(modifier, bpy.types.SolidifyModifier) and modifier.show_viewport):
            continue
        if modifier.use_flip_normals and modifier.material_offset > 0:
            return min(modifier.material_offset, slot_count - 1)
    return slot_count
