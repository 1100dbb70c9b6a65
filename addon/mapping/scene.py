"""`SceneReader`: the way from a depsgraph to the core's Scene."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from bpy.types import Depsgraph, Object

from ...core import Mesh, Scene, Surface
from ...core.meshes.shader import keep_strongest_lights
from ...core.state import TERMS
from ...core.transforms import IDENTITY, is_singular
from ...core.validation import Doubles
from ..jobs.pool import Empty, Pool
from ..jobs.report import Report, Skip
from ..settings import settings_of
from ..settings.version import NEWER_FORMAT, is_newer
from . import camera, meshes
from .lights import Linking, MappedLight, scene_lights
from .materials import MappedMaterial, map_material
from .world import auto_ambient, light_model, world_notes

NO_EYE = "The scene has no camera, so eye space is taken to be world space"
NO_LIGHT = "No light counts, so only emission and the global ambient light show"


class SceneReader:
    """Reads the lighting at once, and meshes as they are asked for.

    `outputs` are the attributes that are being baked, and so are never read. `for_drawing` adds
    triangles and UVs to each mesh, and obeys GL View's switches.
    """

    def __init__(
        self, depsgraph: Depsgraph, outputs: Collection[str] = (), for_drawing: bool = False
    ) -> None:
        self.depsgraph = depsgraph
        self.settings = settings_of(depsgraph.scene_eval)
        self.materials: dict[Any, MappedMaterial] = {}
        self._outputs = {*outputs, self.settings.bake.attribute}
        self._for_drawing = for_drawing
        # The engine keeps meshes for long, and drops them one by one.
        self._empty: Empty = np.empty if for_drawing else Pool().empty
        self._flat = self.settings.shade_model == "FLAT"
        self.lights = found = scene_lights(depsgraph)  # parallel to those of `lighting`
        self._linkings = [each.linking for each in found]
        self._is_linked = any(linking != Linking() for linking in self._linkings)
        self.lighting = self._read_lighting(found)

    def _read_lighting(self, lights: list[MappedLight]) -> Scene:
        depsgraph, scene, settings = self.depsgraph, self.depsgraph.scene_eval, self.settings
        eye, clip = settings.eye or scene.camera, settings.render.clip_object
        has_camera = scene.camera is not None and scene.camera.type == "CAMERA"
        notes = {NO_EYE: eye is None, NO_LIGHT: not lights, NEWER_FORMAT: is_newer(scene.original)}
        unmapped = [f"Light {each.placed.name!r}: {note}" for each in lights for note in each.notes]
        unmapped += [f"World: {note}" for note in world_notes(scene)]
        return Scene(
            [each.placed for each in lights],
            light_model(scene),
            view=camera.view_matrix(eye, depsgraph) if eye else IDENTITY,
            projection=camera.projection_matrix(scene.camera, depsgraph) if has_camera else None,
            background=tuple(np.clip(auto_ambient(scene), 0, 1).tolist()),
            terms=tuple(term for term in TERMS if getattr(settings, f"use_{term}")),
            specular_model=settings.specular_model.lower(),
            per_pixel=settings.shade_model == "PHONG",
            index_bits=settings.index_bits if settings.color_mode == "INDEX" else None,
            blend=settings.render.use_blend,
            clip_plane=camera.clip_plane(clip, depsgraph) if clip else None,
            light_space="linear" if settings.light_space == "LINEAR" else "display",
            notes=[*(note for note, holds in notes.items() if holds), *dict.fromkeys(unmapped)],
        )

    def tell(self, report: Report) -> None:
        """Report what could not be mapped, of the lighting and of the materials read so far."""
        for note in self.lighting.notes:
            report.note(note)
        for mapped in self.materials.values():
            for note in mapped.notes:
                report.note(f"Material {{}}: {note}", mapped.surface.name)

    def scene(self, found: Sequence[Mesh]) -> Scene:
        scene = replace(self.lighting, meshes=found)
        return keep_strongest_lights(scene) if self.settings.use_strongest_lights else scene

    def slots(self, evaluated: Any) -> list[MappedMaterial]:
        found = [self.material(slot.material) for slot in evaluated.material_slots]
        return found or [self.material(None)]

    def material(self, material: Any) -> MappedMaterial:
        if (mapped := self.materials.get(material)) is None:
            mapped = map_material(material, self.settings.use_lighting)
            if self._for_drawing:
                mapped = replace(mapped, surface=self._as_drawn(mapped.surface))
            self.materials[material] = mapped
        return mapped

    def _as_drawn(self, surface: Surface) -> Surface:
        render = self.settings.render
        texture = surface.texture if render.use_textures else None
        return replace(surface, cull_back=surface.cull_back or render.cull_back, texture=texture)

    def base_mesh(self, obj: Any) -> tuple[Mesh, list[str]]:
        """As evaluated if that keeps its corners; else the base mesh, and what is to blame."""
        evaluated = obj.evaluated_get(self.depsgraph)
        if not evaluated.is_evaluated or obj.hide_viewport:
            raise Skip("it is disabled in viewports, so Blender does not evaluate it")
        # The base mesh keeps its normals between bakes, which the evaluated one may not.
        data, to_blame = obj.data, []
        if obj.modifiers or data.shape_keys or obj.parent_type != "OBJECT":
            if meshes.same_topology(data, evaluated.data):
                data = evaluated.data
            else:
                to_blame = meshes.topology_modifiers(obj)
        return self.mesh(evaluated, data, evaluated.matrix_world, obj), to_blame

    def instance_mesh(self, owner: Object, instance: Any) -> Mesh:
        return self.mesh(instance.object, instance.object.data, instance.matrix_world, owner)

    def mesh(self, evaluated: Any, data: Any, matrix: Any, owner: Object) -> Mesh:
        """Raises Skip for a mesh that cannot be lit."""
        settings = settings_of(evaluated)
        mesh = meshes.read_geometry(owner.name, data, settings, self._empty)
        mesh.matrix = placement(matrix)
        mesh.flat = self.is_flat(settings)
        mesh.lights = self.lights_on(evaluated, owner)
        slots = self.slots(evaluated)
        meshes.read_surfaces(mesh, data, slots)
        if any(slot.attribute is not None for slot in slots):
            original = evaluated.original
            stored = original.data if original.type == "MESH" else data
            meshes.read_colors(mesh, data, stored, slots, self._outputs)
        if self._for_drawing:
            mesh.triangles = meshes.read_triangles(data)
            meshes.read_uvs(mesh, data, slots)
        return mesh

    def is_flat(self, settings: Any) -> bool:
        own = settings.shade_model
        return self._flat if own == "SCENE" else own == "FLAT"

    def lights_on(self, *objects: Any) -> tuple[int, ...] | None:
        if not self._is_linked:
            return None
        originals = [obj.original for obj in objects]
        return tuple(at for at, linking in enumerate(self._linkings) if linking.reaches(*originals))


def placement(matrix: Any) -> Doubles:
    """An object's matrix. Raises Skip if normals cannot go through it."""
    result = np.array(matrix, np.float64)
    # Blender's own determinant is quick, and settles nearly every case.
    if not 1e-4 < abs(matrix.determinant()) < 1e12:
        if not np.isfinite(result).all():
            raise Skip("its transform is not finite")
        if is_singular(result):
            raise Skip("its scale is zero")
    return result
