"""Finds the triangles whose interpolated colour misses most of the true light."""

from __future__ import annotations

from typing import Any

import bpy
import numpy as np

from ...core import Mesh, Scene
from ...core.meshes.interpolation import triangle_errors
from ...core.meshes.samples import Points, sample
from ...core.meshes.shader import UNBLOCKED, Blocked, Shader
from ...core.normals import area_vectors
from ...core.state import Face
from ..mapping.scene import SceneReader
from .occlusion import LIFT, Occluders, casts_rays
from .options import BakeOptions

TRIANGLES_PER_STEP = 20_000
# A cone's edge is a jump, which no number of splits brings under a tolerance.
SMALLEST_SHARE = 1e-6  # of the object's area


class Judges:
    """Holds what all meshes of one Refine share."""

    def __init__(self, reader: SceneReader, tolerance: float) -> None:
        scene, options = reader.lighting, BakeOptions.of(bpy.context.scene)
        has_shadows = casts_rays(scene, occlusion=False)
        self._occluders = Occluders(reader.depsgraph, scene.view, options) if has_shadows else None
        self._tolerance = tolerance

    def of(self, scene: Scene) -> Judge:
        """For the scene's one mesh."""
        return Judge(Shader(scene), self._tolerance, self._occluders)


class Judge:
    """Finds the triangles that miss most light. Each is measured once: no vertex moves."""

    def __init__(self, shader: Shader, tolerance: float, occluders: Occluders | None) -> None:
        self._shader, self._tolerance = shader, tolerance
        self._missed: dict[tuple[int, ...], float] = {}
        mesh = shader.scene.meshes[0]
        self._lights, self._casting = shader.lights_of(mesh), shader.casting(mesh)
        self._occluders = occluders if any(self._casting) else None

    def worst_triangles(self, mesh: Mesh) -> Any:
        """The corners of the triangles to split in this round, worst first."""
        samples, triangles = sample([mesh], self._shader.scene.view), mesh.corner_triangles()
        vertices = mesh.corner_vertices[triangles]
        keys = list(map(tuple, np.sort(vertices, axis=1).tolist()))
        new = np.flatnonzero([key not in self._missed for key in keys])
        starts = np.arange(0, vertices.size, 3)
        areas = np.linalg.norm(
            area_vectors(samples.joined.positions, vertices.ravel(), starts), axis=1
        )
        for start in range(0, len(new), TRIANGLES_PER_STEP):
            some = new[start : start + TRIANGLES_PER_STEP]
            errors = triangle_errors(
                self._shader,
                self._lights,
                samples.points,
                samples.corner_points[triangles[some]],
                lambda points, face: self._shadows(points, face, LIFT * np.sqrt(areas.sum())),
            )
            missed = areas[some] * (errors.mean + errors.largest / 4)
            missed *= (errors.largest > self._tolerance) & (
                areas[some] > SMALLEST_SHARE * areas.sum()
            )
            self._missed.update(zip((keys[at] for at in some), missed.tolist(), strict=True))
        missed = np.array([self._missed[key] for key in keys])
        # Only the worst go in each round, so that the budget is spent where it gains most.
        chosen = np.flatnonzero(missed > missed.max() / 3)
        return triangles[chosen[np.argsort(-missed[chosen], kind="stable")]]

    def _shadows(self, points: Points, face: Face, lift: float) -> Blocked:
        if self._occluders is None:
            return UNBLOCKED
        return self._occluders.shadows(points, face, self._lights, self._casting, lift)
