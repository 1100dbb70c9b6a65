"""Export Baked: bakes into throw-away copies, and hands those to Blender's exporters."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core import Mesh
from ..bake import copies, in_place, writing
from ..bake.copies import Evaluated
from ..bake.lighting import Lit
from ..bake.options import BACK, SPECULAR, BakeOptions
from ..building import builder
from ..jobs.changes import Changes, object_mode
from ..jobs.report import Report, UserError, counted
from ..jobs.steps import Steps
from ..mapping import attributes
from ..mapping.meshes import read_geometry, read_uvs
from ..settings import settings_of
from .calls import call, save_blend
from .export_materials import GLTF, ExportMaterials, texture_folder
from .staging import Staging


def export_baked(
    staging: Staging,
    name: str,
    objects: Sequence[Any],
    options: BakeOptions,
    reuse: bool = False,
    share_instances: bool = False,
) -> Steps[Report]:
    """Write the file `name`, and leave Blender's data as it was.

    With `reuse`, a mesh that has the attribute is exported with it as it is, touch-ups included.
    """
    with object_mode(), Changes() as changes:
        if name.lower().endswith(".blend"):
            fresh = [obj for obj in objects if not (reuse and in_place.has_bake(obj, options))]
            report = yield from in_place.bake_into(changes, fresh, options)
            require_baked(report, report.changed or len(fresh) < len(objects))
            save_blend(staging, name)
            return report
        report, path = Report(), staging.path(name)
        # These formats hold GL's numbers as they are, so there is nothing for Raw to undo.
        raw = options.raw and path.suffix.lower() in GLTF
        shown = copies.to_export(objects, report, prefer_copies=reuse)
        results = yield from copies.evaluate(changes, shown, options, report)
        require_baked(report, bool(results))
        for evaluated, lit in results:
            _color(evaluated.data, lit, options, raw, reuse, report)
        _write(changes, path, [evaluated for evaluated, _ in results], options.attribute, report)
    report.summary = f"Exported {counted(len(results), 'baked mesh')}"
    return report


def require_baked(report: Report, anything: bool) -> None:
    if not anything:
        raise UserError("; ".join(["Nothing was baked", *(report.warnings or report.notes)[:3]]))


def _color(
    data: Any, lit: Lit, options: BakeOptions, raw: bool, reuse: bool, report: Report
) -> None:
    """Leave the mesh with one colour attribute: float colours on its corners."""
    name = options.attribute
    if not (reuse and attributes.color_attribute(data, name)):
        writing.write(data, lit, options, Changes())
    colors: Any = attributes.corner_colors(data, name, options.raw)
    if (specular := attributes.corner_colors(data, name + SPECULAR, options.raw)) is not None:
        colors[:, :3] += specular[:, :3]
        report.note("The format has one colour a vertex, so separate specular is added into it")
    if name + BACK in data.attributes:
        report.warn("The format has one colour a vertex, so back faces get the front's")
    for other in data.color_attributes.keys():  # noqa: SIM118
        writing.remove(data, other)
    builder.add_colors(data, name, "CORNER", colors.clip(0, 1), raw)


def _split_at_hard_edges(evaluated: Evaluated, obj: Any, name: str, to_bytes: bool) -> Any:
    """PLY and OBJ have a colour for each vertex only, so corners that differ get their own."""
    data = evaluated.data
    mesh: Mesh = read_geometry(data.name, data, settings_of(obj))
    mesh.face_surfaces = evaluated.mesh.face_surfaces
    colors: Any = attributes.corner_colors(data, name)
    keys = np.column_stack([mesh.corner_vertices, np.rint(colors * 4096)])
    _, firsts, numbers = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    split = builder.mesh_data(
        replace(
            mesh,
            positions=mesh.positions[mesh.corner_vertices[firsts]],
            corner_vertices=numbers.ravel(),
            normals=mesh.normals_by_corner(),
            corner_normals=True,
        )
    )
    read_uvs(mesh, data, evaluated.slots, untextured_too=True)
    if data.uv_layers and mesh.uvs is not None:
        split.uv_layers.new().uv.foreach_set("vector", mesh.uvs.ravel())
    if to_bytes:  # PLY's exporter rounds down
        colors = np.minimum((np.rint(colors * 255) + 0.25) / 255, 1)
    builder.add_colors(split, name, "POINT", colors[firsts])
    return split


def _write(
    changes: Changes, path: Path, meshes: Sequence[Evaluated], attribute: str, report: Report
) -> None:
    extension = path.suffix.lower()
    collection = changes.created(bpy.data.collections.new("Baked"))
    bpy.context.scene.collection.children.link(collection)
    materials, named = ExportMaterials(changes, path, attribute, report), set()
    names = [evaluated.source.name for evaluated in meshes]
    for evaluated, name in zip(meshes, names, strict=True):
        obj = copies.place(changes, evaluated, name)
        colors = attributes.display_colors(obj.data.attributes[attribute], raw=True)
        corner_surfaces = evaluated.mesh.corner_surfaces()
        if extension in (".obj", ".ply"):
            obj.data = changes.created(
                _split_at_hard_edges(evaluated, obj, attribute, extension == ".ply")
            )
        for index, mapped in enumerate(evaluated.slots):
            if index == len(obj.data.materials):
                obj.data.materials.append(None)
            obj.data.materials[index] = materials.of(mapped, colors[corner_surfaces == index])
        collection.objects.link(obj)
        if name not in named:
            named.add(name)
            changes.take_name(obj, bpy.data.objects, name)

    operator, arguments = _exporter(path)
    bpy.context.view_layer.update()
    failure = f"Cannot write '{path.name}'"
    call(operator, failure, filepath=str(path), collection=collection.name, **arguments)
    if extension == ".fbx":  # which now holds the textures itself
        shutil.rmtree(texture_folder(path), ignore_errors=True)
    written = [
        each for each in path.parent.iterdir() if each.name.lower().startswith(path.name.lower())
    ]
    if not written:
        raise UserError(f"{failure}: Blender's exporter wrote nothing")
    if path not in written:  # glTF's exporter insists on its extension in lower case
        written[0].rename(path)
    if extension in GLTF:
        materials.make_unlit()


def _exporter(path: Path) -> tuple[Any, dict[str, Any]]:
    match path.suffix.lower():
        case ".ply":  # many readers take only faces of one size
            return bpy.ops.wm.ply_export, {
                "export_colors": "SRGB",
                "export_triangulated_mesh": True,
            }
        case ".obj":
            return bpy.ops.wm.obj_export, {"export_colors": True, "path_mode": "RELATIVE"}
        case ".fbx":
            arguments = {"colors_type": "SRGB", "path_mode": "COPY", "embed_textures": True}
            return bpy.ops.export_scene.fbx, {**arguments, "bake_anim": False}
        case extension:
            return bpy.ops.export_scene.gltf, {
                "export_format": "GLB" if extension == ".glb" else "GLTF_SEPARATE",
                "export_texture_dir": texture_folder(path).name,
                "export_vertex_color": "MATERIAL",
                "export_all_vertex_colors": False,
                "use_active_scene": True,
                "export_animations": False,
            }
