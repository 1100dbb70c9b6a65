"""The throw-away materials and image files of one export."""

from __future__ import annotations

import json
import struct
from pathlib import Path
from typing import Any

import bpy

from ...core.meshes.vertex_arrays import has_alpha, is_translucent
from ...core.validation import Floats
from ..jobs.changes import Changes
from ..jobs.report import Report
from ..mapping.materials import MappedMaterial, display_pixels
from .export_nodes import export_material

GLTF = (".glb", ".gltf")
UNLIT = "KHR_materials_unlit"
GLB_HEAD = struct.Struct("<4sIII4s")  # magic, version, file length, then the JSON's length and type


def texture_folder(path: Path) -> Path:
    """A folder of their own, so that exported textures never replace the user's."""
    return path.with_name(f"{path.stem}_textures")


class ExportMaterials:
    def __init__(self, changes: Changes, path: Path, attribute: str, report: Report) -> None:
        self._changes, self._path, self._report = changes, path, report
        self._attribute = attribute if path.suffix.lower() in GLTF else None
        self._made: dict[int, Any] = {}
        self._translucent: set[Any] = set()
        self._images: dict[Any, Any] = {}

    def of(self, mapped: MappedMaterial, colors: Floats) -> Any:
        """The material for faces that have these baked colours."""
        if id(mapped) not in self._made:
            image = mapped.surface.texture and self._image(mapped.image_node.image.original)
            made = self._changes.created(export_material(mapped, image, self._attribute))
            if all(other.name != mapped.surface.name for other in self._made.values()):
                self._changes.take_name(made, bpy.data.materials, mapped.surface.name)
            self._made[id(mapped)] = made
        if has_alpha(colors) or is_translucent(mapped.surface, False):
            self._translucent.add(self._made[id(mapped)])
        return self._made[id(mapped)]

    def _image(self, image: Any) -> Any:
        """FBX and OBJ refer to images by path, so those get a file even if packed or generated."""
        if not image.size[0]:
            self._report.warn("The file of image {} is missing", image.name)
            return None
        if self._path.suffix.lower() not in (".fbx", ".obj"):
            return image
        if image not in self._images:
            name = f"{len(self._images)}_{bpy.path.clean_name(Path(image.name).stem)}.png"
            texture_folder(self._path).mkdir(exist_ok=True)
            width, height = image.size
            copy: Any = self._changes.created(bpy.data.images.new(name, width, height, alpha=True))
            copy.pixels.foreach_set(display_pixels(image).ravel())
            copy.filepath_raw, copy.file_format = str(texture_folder(self._path) / name), "PNG"
            copy.save()
            self._images[image] = copy
        return self._images[image]

    def make_unlit(self) -> None:
        """Mark the written glTF's materials as unlit, and as opaque where they are.

        Blender's exporter loses COLOR_0 or its alpha from unlit node trees, and where the materials
        of a mesh use the attribute differently. So it is given lit ones that all use its alpha.
        """
        data, is_binary = self._path.read_bytes(), self._path.suffix.lower() == ".glb"
        end = GLB_HEAD.size + GLB_HEAD.unpack_from(data)[3] if is_binary else len(data)
        document = json.loads(data[GLB_HEAD.size * is_binary : end])
        blended = {material.name for material in self._translucent}
        for material in document.get("materials", ()):
            material["alphaMode"] = "BLEND" if material["name"] in blended else "OPAQUE"
            material.setdefault("extensions", {})[UNLIT] = {}
        document["extensionsUsed"] = [*document.get("extensionsUsed", ()), UNLIT]
        text = json.dumps(document, indent=None if is_binary else "\t").encode()
        if is_binary:
            text += b" " * (-len(text) % 4)
            length = GLB_HEAD.size + len(text) + len(data) - end
            text = GLB_HEAD.pack(b"glTF", 2, length, len(text), b"JSON") + text + data[end:]
        self._path.write_bytes(text)
