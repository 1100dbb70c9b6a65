"""Turns the core's Scene into Blender objects, lights, materials and a camera."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ...core import Light, LightModel, Material, Mesh, Scene, SceneLight, Surface, srgb
from ...core.lighting import equation
from ...core.state import NO_CONE
from ...core.transforms import IDENTITY, unit
from ...core.validation import Doubles, Floats
from .. import compat
from ..jobs.changes import Changes
from ..mapping.attributes import NORMAL_LENGTH
from ..mapping.materials import SIDE_FIELDS
from ..settings import settings_of
from ..settings.fields import LIGHT_FIELDS, assign, tracking_values, values_of
from . import cameras

COLOR_ATTRIBUTE = "Color"
HEIGHT = 720
MODEL_FIELDS = tuple(vars(LightModel()))


def set_normals(data: Any, normals: Floats) -> None:
    """Give a mesh these corner normals. Their lengths do not count."""
    data.shade_smooth()
    data.normals_split_custom_set(unit(normals).tolist())


def add_colors(data: Any, name: str, domain: str, colors: Floats, raw: bool = False) -> None:
    """Give a mesh these GL colours, as its active and render colour attribute."""
    values = colors if raw else srgb.decode_rgba(colors)
    data.color_attributes.new(name, "FLOAT_COLOR", domain).data.foreach_set("color", values.ravel())
    data.color_attributes.active_color_name = data.color_attributes.default_color_name = name


def mesh_data(mesh: Mesh) -> Any:
    """A Blender mesh with the faces and normals of `mesh`."""
    data = bpy.data.meshes.new(mesh.name)
    faces = np.split(mesh.corner_vertices, mesh.face_starts[1:])
    data.from_pydata(mesh.positions.tolist(), [], [face.tolist() for face in faces])
    set_normals(data, mesh.normals_by_corner())
    if mesh.face_surfaces is not None:
        data.polygons.foreach_set("material_index", mesh.face_surfaces.astype(np.int32))
    return data


def set_material(material: Any, front: Material) -> None:
    assign(settings_of(material), values_of(front, SIDE_FIELDS) | {"mode": "CUSTOM"})


def set_model(scene: Any, model: LightModel, fields: Collection[str] = MODEL_FIELDS) -> None:
    assign(settings_of(scene), values_of(model, fields))
    if "ambient" in fields:
        settings_of(scene).mode = "CUSTOM"


class Builder:
    """Adds to `collection`. `to_blender` takes the Scene's world space to Blender's."""

    def __init__(self, changes: Changes, collection: Any, to_blender: Doubles = IDENTITY) -> None:
        self._changes = changes
        self._collection = collection
        self._to_blender = to_blender
        self.materials: dict[Surface, Any] = {}
        self.has_framed = False

    def _object(self, name: str, data: Any, matrix: Any) -> Any:
        obj = self._changes.created(bpy.data.objects.new(name, data))
        obj.matrix_world = Matrix((self._to_blender @ np.array(matrix)).tolist())
        self._collection.objects.link(obj)
        return obj

    def contents(self, scene: Scene) -> None:
        meshes = [self.mesh(mesh) for mesh in scene.meshes]
        for index, light in enumerate(scene.lights):
            spared = [
                obj
                for obj, mesh in zip(meshes, scene.meshes, strict=True)
                if mesh.lights is not None and index not in mesh.lights
            ]
            self._spare(self.light(light), spared)

    def _spare(self, light: Any, objects: Sequence[Any]) -> None:
        """GL can switch lights between shapes; Blender's light linking says the same."""
        if objects:
            receivers = self._changes.created(bpy.data.collections.new(f"Not Lit by {light.name}"))
            for obj in objects:
                receivers.objects.link(obj)
            for link in receivers.collection_objects:
                link.light_linking.link_state = "EXCLUDE"
            light.light_linking.receiver_collection = receivers

    def material(self, surface: Surface) -> Any:
        if surface in self.materials:
            return self.materials[surface]
        material = self._changes.created(bpy.data.materials.new(surface.name))
        self.materials[surface] = material
        settings = settings_of(material)
        set_material(material, surface.front)
        if surface.back is not None:
            assign(settings.back, values_of(surface.back, SIDE_FIELDS))
            settings.use_back = True
        settings.use_lighting = surface.lighting
        assign(settings, tracking_values(surface.color_material))
        material.use_backface_culling = surface.cull_back
        # So that Blender's other engines show roughly the right colour.
        color = (*srgb.decode(np.clip(surface.front.diffuse[:3], 0, 1)).tolist(), 1)
        material.diffuse_color = color
        for node in compat.ensure_node_tree(material).nodes:
            if node.type == "BSDF_PRINCIPLED":
                node.inputs[0].default_value = color
        return material

    def mesh(self, mesh: Mesh) -> Any:
        data = self._changes.created(mesh_data(mesh))
        for surface in mesh.surfaces:
            data.materials.append(self.material(surface))
        lengths = np.linalg.norm(mesh.normals_by_corner(), axis=1)
        if mesh.normal_mode != "normalize" and not np.allclose(lengths, 1, atol=1e-5):
            data.attributes.new(NORMAL_LENGTH, "FLOAT", "CORNER").data.foreach_set("value", lengths)
        if mesh.colors is not None:
            add_colors(data, COLOR_ATTRIBUTE, "CORNER", mesh.colors)
        obj = self._object(mesh.name, data, mesh.matrix)
        settings_of(obj).normal_mode = mesh.normal_mode.upper()
        settings_of(obj).shade_model = "FLAT" if mesh.flat else "SCENE"
        return obj

    def light(self, placed: SceneLight) -> Any:
        light = placed.light
        *xyz, w = light.position
        if w == 0:
            kind, light = "SUN", _without_cone(light)
            place, backwards = 3 * unit(np.array(xyz)), Vector(xyz)
        else:
            kind = "POINT" if light.spot_cutoff == NO_CONE else "SPOT"
            place, backwards = np.divide(xyz, w), -Vector(light.spot_direction)
        data: Any = self._changes.created(bpy.data.lights.new(placed.name, kind))
        if kind == "SPOT":
            data.spot_size = math.radians(2 * light.spot_cutoff)
        assign(settings_of(data), values_of(light, LIGHT_FIELDS) | {"mode": "CUSTOM"})
        turn = backwards.normalized().to_track_quat("Z", "Y")
        obj = self._object(placed.name, data, Matrix.LocRotScale(place.tolist(), turn, None))
        settings_of(obj).follow_eye = placed.follows_eye
        return obj

    def camera(self, scene: Scene, target: Any) -> float:
        """Give `target` the camera, and return its aspect. With no projection, it frames all."""
        found = None if scene.projection is None else cameras.split(scene.projection)
        self.has_framed = found is None
        projection, offset = found or (cameras.framing(scene, 4 / 3), IDENTITY)
        data = self._changes.created(bpy.data.cameras.new("Camera"))
        offset = cameras.set_lens(data, projection) @ offset
        self._changes.set(
            target, "camera", self._object("Camera", data, np.linalg.inv(offset @ scene.view))
        )
        turned = not np.allclose(offset[:3, :3], IDENTITY[:3, :3])
        if turned or (scene.model.local_viewer and offset[:3, 3].any()):
            eye = self._object("Eye", None, np.linalg.inv(scene.view))
            self._changes.set(settings_of(target), "eye", eye)
        return projection[1, 1] / projection[0, 0]


def _without_cone(light: Light) -> Light:
    """A directional light's cone scales it evenly, and a sun has none."""
    with np.errstate(all="ignore"):
        factor = equation.spot(light, equation.to_light(light, equation.INFINITE_VIEWER)).item()
    colors = {
        name: np.multiply(getattr(light, name), (factor, factor, factor, 1))
        for name in ("ambient", "diffuse", "specular")
    }
    return replace(light, **colors)


def set_frame(changes: Changes, target: Any, scene: Scene, aspect: float | None) -> None:
    """Give `target` the background and blending of `scene`, and a picture of this shape."""
    if aspect is not None:
        target.render.resolution_x, target.render.resolution_y = round(HEIGHT * aspect), HEIGHT
    settings_of(target).render.use_blend = scene.blend
    world = changes.created(bpy.data.worlds.new(target.name))
    world.color = linear = srgb.decode(scene.background[:3]).tolist()
    for node in compat.ensure_node_tree(world).nodes:
        if node.type == "BACKGROUND":
            node.inputs[0].default_value = (*linear, 1)
    target.world = world
