"""MTL files as GL materials. Blender's own importer drops Ka and the hue of Ks."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import bpy

from ...core import Surface
from ...core.formats import mtl, text
from .. import building
from ..changes import Changes
from ..mapping.materials import map_material
from ..report import Report, UserError, counted
from ..settings import settings_of


def import_library(path: Path, report: Report, create: bool = True) -> None:
    """Set the materials that the file names. With `create`, add those that are missing."""
    try:
        library = mtl.read_mtl(text.read_file(path))
    except (text.ReadError, OSError) as error:
        raise UserError(f"Cannot read '{path}': {error}") from None
    editable = [material for material in bpy.data.materials if material.is_editable]
    # Blender's OBJ exporter writes underscores for spaces.
    by_name = {material.name.replace(" ", "_"): material for material in editable}
    by_name |= {material.name: material for material in editable}
    matched, added = 0, []
    with Changes() as changes:
        for name, values in library.materials.items():
            if material := by_name.get(name) or by_name.get(name.replace(" ", "_")):
                building.set_material(material, values)
                settings_of(material).color_material = "NONE"
                matched += 1
            elif create:
                added.append(building.Builder(changes, None).material(Surface(name, values)))
                added[-1].use_fake_user = True
        changes.keep()
    for problem in library.problems:
        report.warn(f"{path.name}, {problem}")
    if added:
        report.note("Added, as no material had the name: {}", *(each.name for each in added))
    report.summary = f"Read {counted(matched + len(added), 'material')} from '{path.name}'"


def import_for_obj(path: Path, report: Report) -> list[Path]:
    """Apply the libraries that an OBJ file names, and return them."""
    with path.open("rb") as file:
        lines = (line.strip() for line in file)
        named = [os.fsdecode(line[6:]).strip() for line in lines if line[:6].lower() == b"mtllib"]
    found = []
    for entry in named:
        # One name with spaces in it, or several names.
        whole = entry.strip('"').replace("\\", "/")
        for name in [whole] if (path.parent / whole).is_file() else whole.split():
            if (path.parent / name).is_file():
                found.append(path.parent / name)
            else:
                report.warn("The material library {} is missing", name)
    if not found and path.with_suffix(".mtl").is_file():  # as Blender's importer falls back
        found.append(path.with_suffix(".mtl"))
    found = list(dict.fromkeys(found))
    for library in found:
        import_library(library, report, create=False)
    return found


def library_text(objects: Iterable[Any], report: Report) -> str:
    used = {slot.material for obj in objects for slot in obj.material_slots if slot.material}
    if not used:
        raise UserError("There is no material to write")
    materials = {}
    for material in sorted(used, key=lambda each: each.name_full):
        surface, name = map_material(material).surface, mtl.written_name(material.name)
        if name in materials:
            report.skip(material.name_full, "another material has the same name in MTL")
            continue
        materials[name] = surface.front
        if surface.back or surface.color_material:
            report.warn("MTL has no back side and no colour material: left out of {}", name)
    report.summary = f"Wrote {counted(len(materials), 'material')}"
    return mtl.write_mtl(materials)
