"""Opens a file of any supported type as the current scene."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core import Light, LightModel, SceneLight
from ...core.transforms import transform_light
from ..building import builder
from ..jobs.changes import Changes
from ..jobs.report import Report, UserError
from ..mapping.scene import SceneReader
from . import code_import
from .calls import call
from .formats import C_FORMATS
from .obj import import_obj

_IMPORTERS = {
    ".glb": lambda: bpy.ops.import_scene.gltf,
    ".gltf": lambda: bpy.ops.import_scene.gltf,
    ".fbx": lambda: bpy.ops.import_scene.fbx,
    ".ply": lambda: bpy.ops.wm.ply_import,
}


def start_empty() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def load(path: Path, report: Report, size: tuple[int, int] | None = None) -> list[Path]:
    """Returns the files that were read. `size` is that of a GL program's window."""
    extension, failure = path.suffix.lower(), f"Cannot read '{path}'"
    filepath = str(path.absolute())
    if extension == ".blend":
        call(bpy.ops.wm.open_mainfile, failure, filepath=filepath, use_scripts=False)
        return [path, *_images()]
    start_empty()
    if extension in C_FORMATS:
        code_import.load_program(path, report, size)
        return [path]

    libraries = []
    if extension == ".ply":
        _check_ply_is_whole(path)
    if extension == ".obj":
        libraries = import_obj(path, report)
    else:
        call(_IMPORTERS[extension](), failure, filepath=filepath)
    objects: Any = bpy.context.scene.objects
    if not any(obj.type == "MESH" and len(obj.data.polygons) for obj in objects):
        raise UserError(
            f"{failure}: it holds no faces, so it is empty, cut short or of another type"
        )
    bpy.context.scene.camera = next((obj for obj in objects if obj.type == "CAMERA"), None)
    builder.set_model(bpy.context.scene, LightModel())
    report.note("The file has no world, so the global ambient light is GL's default, 0.2")
    if not any(obj.type == "LIGHT" for obj in objects):
        add_default_light(Changes())
        report.note("The file has no light, so GL's default is used: white, from the eye's +Z")
    return [path, *libraries, *_images()]


def _images() -> list[Path]:
    return [Path(image.filepath_from_user()) for image in bpy.data.images if image.filepath]


def add_default_light(changes: Changes) -> None:
    """GL_LIGHT0 as GL starts with it."""
    view = SceneReader(bpy.context.evaluated_depsgraph_get()).lighting.view
    light = transform_light(np.linalg.inv(view), Light())
    adder = builder.Builder(changes, bpy.context.scene.collection)
    adder.light(SceneLight("Light 0", light, follows_eye=True))


def _check_ply_is_whole(path: Path) -> None:
    """Blender takes some truncated text files for whole ones."""
    with path.open("rb") as file:
        header = file.read(65536).partition(b"end_header")[0]
        if not re.search(rb"format\s+ascii", header):
            return
        file.seek(len(header))
        rows = sum(1 for line in file if line.strip()) - 1
    promised = sum(map(int, re.findall(rb"(?m)^element\s+\S+\s+([0-9]{1,18})", header)))
    if rows < promised:
        raise UserError(f"Cannot read '{path}': it is cut short, with {rows} of {promised} rows")
