"""Finds the triangles whose interpolated colour misses most of the true light."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import Mesh, Scene
from ...core.meshes.interpolation import Errors, Probes, as_seen
from ...core.meshes.samples import Samples, sample
from ...core.meshes.shader import Shader
from ...core.meshes.shadows.corners import corners_of
from ...core.meshes.shadows.grouping import slices
from ...core.meshes.shadows.lamps import Lamps
from ...core.meshes.shadows.level import shadows_at
from ...core.meshes.shadows.obstacles import Obstacles
from ...core.meshes.shadows.rays import Tracer
from ...core.meshes.shadows.spots import Spots
from ...core.meshes.shadows.work import Work, within
from ...core.normals import area_vectors
from ...core.transforms import unit
from ...core.validation import Ints
from ..jobs.steps import Steps, finish
from ..mapping.scene import SceneReader
from .occlusion import Shadowing, casts_rays
from .ray_trees import UNOBTRUSIVE

PAIRS_PER_STEP = 160_000  # of a triangle and a light
# A cone's edge is a jump, which no number of splits brings under a tolerance.
SMALLEST_SHARE = 1e-6  # of the object's area


class _Blockers(NamedTuple):
    obstacles: Obstacles
    lamps: Lamps
    owner: int


class Judges:
    """Holds what all meshes of one Refine share."""

    def __init__(self, reader: SceneReader, tolerance: float, tracer: Tracer = UNOBTRUSIVE) -> None:
        self._reader, self._tolerance, self._shadowing = reader, tolerance, Shadowing(tracer)

    def of(self, scene: Scene) -> Judge:
        """For the scene's one mesh."""
        blockers = None
        if casts_rays(scene, occlusion=False):
            work = self._shadowing.prepare(self._reader, scene.meshes)
            casters, obstacles, lamps = finish(within(work, 0, 1))
            blockers = _Blockers(obstacles, lamps, casters.stand_in(scene.meshes[0]))
        return Judge(Shader(scene), self._tolerance, blockers)


class Judge:
    """Finds the triangles that miss most light. Each is measured once: no vertex moves."""

    def __init__(self, shader: Shader, tolerance: float, blockers: _Blockers | None) -> None:
        self._shader, self._tolerance, self._blockers = as_seen(shader), tolerance, blockers
        self._missed: dict[tuple[int, ...], float] = {}

    def worst(self, mesh: Mesh) -> Steps[Ints]:
        """The corners of the triangles to split in this round, worst first."""
        samples, triangles = sample([mesh], self._shader.scene.view), mesh.corner_triangles()
        vertices = mesh.corner_vertices[triangles]
        keys = list(map(tuple, np.sort(vertices, axis=1).tolist()))
        new = np.flatnonzero([key not in self._missed for key in keys])
        starts = np.arange(0, vertices.size, 3)
        areas = np.linalg.norm(
            area_vectors(samples.joined.positions, vertices.ravel(), starts), axis=1
        )
        lights = max(len(self._shader.light_indices(mesh)), 8)
        for step in slices(len(new), max(PAIRS_PER_STEP // lights, 1)):
            some = new[step]
            errors = yield from within(self._errors(mesh, samples, triangles[some]), 0, 0)
            missed = areas[some] * (errors.mean + errors.largest / 4)
            missed *= (errors.largest > self._tolerance) & (
                areas[some] > SMALLEST_SHARE * areas.sum()
            )
            self._missed.update(zip((keys[at] for at in some), missed.tolist(), strict=True))
        missed = np.array([self._missed[key] for key in keys])
        # Only the worst go in each round, so that the budget is spent where it gains most.
        chosen = np.flatnonzero(missed > missed.max() / 3)
        return triangles[chosen[np.argsort(-missed[chosen], kind="stable")]]

    def _errors(self, mesh: Mesh, samples: Samples, triangles: Ints) -> Work[Errors]:
        shader, sides = self._shader, []
        lights, enabled = shader.lights_of(mesh), shader.light_indices(mesh)
        probes = Probes(lights, samples.points, samples.corner_points[triangles])
        for face in shader.faces:
            yield
            if self._blockers is None:
                sides.append(shader.colors(probes.points, lights, face))
                continue
            obstacles, lamps, owner = self._blockers
            # Probes keep within their triangles as corners do, so a wall on an edge is no error.
            side = -1 if face == "back" else 1
            corners = yield from corners_of([_only(mesh, triangles)], [owner], side)
            origins, normals = (
                probes.between(each.reshape(-1, 3, 3))
                for each in (corners.origins, corners.normals)
            )
            spots = Spots(origins, unit(normals), unit(normals), np.full(len(origins), owner))
            shadows = yield from shadows_at(spots, lamps, obstacles)
            work = shadows.colors(shader, enabled, probes.points, np.arange(len(origins)), face)
            sides.append((yield from work))
        return probes.errors(sides)


def _only(mesh: Mesh, triangles: Ints) -> Mesh:
    corners, starts = triangles.ravel(), np.arange(0, triangles.size, 3)
    faces = mesh.positions, mesh.corner_vertices[corners], starts
    return Mesh(mesh.name, *faces, mesh.normals_by_corner()[corners], True, matrix=mesh.matrix)
