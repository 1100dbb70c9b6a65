"""Shadows and ambient occlusion, by rays through Blender's BVH. No ray is random."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from bpy.types import Depsgraph
from mathutils import Vector
from mathutils.bvhtree import BVHTree
from numpy.typing import NDArray

from ...core import Light, Scene
from ...core.meshes.samples import Points, Samples
from ...core.meshes.shader import Blocked, received
from ...core.state import Face
from ...core.transforms import transform_light, transform_points, unit
from ...core.validation import Bools, Doubles, Floats
from ..jobs.steps import Steps
from ..mapping import attributes
from ..mapping.meshes import read_triangles
from ..mapping.objects import copies_in, mesh_instances, rendered_objects
from .options import BakeOptions

Triple = tuple[Any, ...]

RAYS_PER_STEP = 20_000
LIFT = 1e-3  # how far a ray starts off the surface, as a share of the face's size
ROUNDING = 4e-6  # of float32 coordinates, with a margin
FAR = 1e30
# In a point's tangent frame: straight up, and low to four sides.
ENCLOSURE_RAYS = unit(np.array([(0, 0, 1), (3, 1, 0.3), (-1, 3, 0.3), (-3, -1, 0.3), (1, -3, 0.3)]))


def casts_rays(scene: Scene, occlusion: bool) -> bool:
    """Whether one mesh's light can depend on other meshes."""
    return occlusion or any(light.casts_shadows for light in scene.lights)


class Occluders:
    """Every rendered mesh that casts shadows, in world space."""

    def __init__(self, depsgraph: Depsgraph, view: Doubles, options: BakeOptions) -> None:
        self._to_world = np.linalg.inv(view)
        self._options = options
        vertices: list[Triple] = []
        triangles: list[Triple] = []
        for positions, faces in _casters(depsgraph):
            triangles += _triples(faces + len(vertices))
            vertices += _triples(positions)
        self._tree: Any = BVHTree.FromPolygons(vertices, triangles, all_triangles=True)

    def blocked(
        self, samples: Samples, face: Face, lights: Sequence[Light], casting: Sequence[bool]
    ) -> Steps[Blocked]:
        points, options = samples.points, self._options
        side = -1 if face == "back" else 1
        origins, normals, lifts = self._ray_origins(samples, side)
        shadowing = [
            (row, transform_light(self._to_world, light))
            for row, light in enumerate(lights)
            if casting[row]
        ]
        needed = {
            row: received(points.positions, side * points.normals, lights[row]) > 0
            for row, _ in shadowing
        }
        # One row for each light, and a last one for ambient light.
        open_share = np.ones((len(lights) + 1, len(origins)), np.float32)
        buried = np.zeros(len(origins), bool)
        rays = 2 + len(shadowing) + options.occlusion * options.occlusion_samples
        step = max(RAYS_PER_STEP // rays, 1)
        for start in range(0, len(origins), step):
            yield start / len(origins)
            some = np.arange(start, min(start + step, len(origins)))
            frames = _tangent_frames(normals[some])
            buried[some] = self._buried(origins[some], frames, lifts[some])
            for row, light in shadowing:
                lit = some[needed[row][some]]
                open_share[row, lit] = self._sees(light, origins[lit])
            if options.occlusion:
                open_share[-1, some] = self._openness(origins[some], frames)
        _fill_buried(open_share, buried, samples)
        return Blocked(open_share[:-1], open_share[-1] if options.occlusion else None)

    def shadows(
        self,
        points: Points,
        face: Face,
        lights: Sequence[Light],
        casting: Sequence[bool],
        lift: float,
    ) -> Blocked:
        """Shadows alone, at points within faces. `lift` is how far off them the rays start."""
        normals = points.normals * (-1 if face == "back" else 1)
        origins = transform_points(self._to_world, points.positions + lift * unit(normals))
        visibility = np.ones((len(lights), len(origins)), np.float32)
        for row in np.flatnonzero(casting):
            lit = received(points.positions, normals, lights[row]) > 0
            visibility[row, lit] = self._sees(
                transform_light(self._to_world, lights[row]), origins[lit]
            )
        return Blocked(visibility)

    def _ray_origins(self, samples: Samples, side: int) -> tuple[Doubles, Doubles, Doubles]:
        """Each point, moved a little into one of its faces and off the surface."""
        joined, points = samples.joined, samples.points
        corners = joined.positions[joined.corner_vertices].astype(np.float64)
        centers = np.add.reduceat(corners, joined.face_starts) / joined.face_sizes()[:, np.newaxis]
        inwards = np.zeros(points.positions.shape)
        inwards[samples.corner_points] = centers[joined.corner_faces()] - corners
        positions = transform_points(self._to_world, points.positions)
        normals = unit(side * points.normals @ self._to_world[:3, :3].T)
        normals[~normals.any(axis=1)] = (0, 0, 1)
        extent = np.maximum(np.abs(positions), np.abs(points.positions)).max(axis=1)
        lifts = np.maximum(LIFT * np.linalg.norm(inwards, axis=1), ROUNDING * extent)
        offsets = normals + 0.5 * unit(inwards @ self._to_world[:3, :3].T)
        return positions + lifts[:, np.newaxis] * offsets, normals, lifts

    def _clear(self, origins: Doubles, directions: Doubles, distances: Any) -> Bools:
        reach = np.broadcast_to(distances, len(origins)).tolist()
        hits = map(self._tree.ray_cast, _triples(origins), _triples(directions), reach)
        return np.array([hit[0] is None for hit in hits], bool)

    def _sees(self, light: Light, origins: Doubles) -> Bools:
        *xyz, w = light.position
        if w == 0:
            return self._clear(origins, np.broadcast_to(xyz, origins.shape), FAR)
        towards = np.divide(xyz, w) - origins
        # Stopping short lets a light that sits in a wall or ceiling shine.
        return self._clear(origins, towards, 0.999 * np.linalg.norm(towards, axis=1))

    def _openness(self, origins: Doubles, frames: Doubles) -> Floats:
        count = self._options.occlusion_samples
        directions = (_hemisphere(count) @ frames).reshape(-1, 3)
        starts = np.repeat(origins, count, axis=0)
        clear = self._clear(starts, directions, self._options.occlusion_distance)
        return clear.reshape(-1, count).mean(axis=1, dtype=np.float32)

    def _buried(self, origins: Doubles, frames: Doubles, lifts: Doubles) -> Bools:
        """Whether each point is inside a solid, or just behind a face that touches it."""
        tree = self._tree

        def is_behind(origin: Any, lift: float) -> bool:
            for place, normal, _, distance in tree.find_nearest_range(origin, 1.5 * lift):
                if normal.dot(place - origin) > 0.9 * distance:
                    return True
            return False

        def meets_a_back(origin: Triple, direction: Triple) -> bool:
            normal = tree.ray_cast(origin, direction)[1]
            return normal is not None and normal.dot(direction) > 0

        enclosed = np.ones(len(origins), bool)
        for ray in ENCLOSURE_RAYS:
            rays = _triples(origins[enclosed]), _triples(ray @ frames[enclosed])
            enclosed[enclosed] = list(map(meets_a_back, *rays))
        return enclosed | list(map(is_behind, map(Vector, _triples(origins)), lifts.tolist()))


def _triples(vectors: NDArray[Any]) -> Iterator[Triple]:
    """The rows, one by one. `tolist` would spend most of its time collecting garbage."""
    return zip(*vectors.T.tolist(), strict=True)


def _casters(depsgraph: Any) -> Iterator[tuple[Doubles, Any]]:
    rendered = rendered_objects(depsgraph.view_layer)
    # A copy lies on its source, and may be out of date.
    copies = copies_in(depsgraph.scene).items()
    rendered -= {copy for copy, source in copies if source in rendered and source.visible_get()}

    def triangles(data: Any, placed: Any) -> Iterator[tuple[Doubles, Any]]:
        if not len(data.polygons):
            return
        matrix, local = np.array(placed), attributes.positions(data)
        if np.isfinite(matrix).all() and np.isfinite(local).all():
            faces = attributes.corner_vertices(data)[read_triangles(data)]
            yield transform_points(matrix, local), faces[:, :: -1 if placed.is_negative else 1]

    for owner, instance in mesh_instances(depsgraph):
        if owner in rendered and owner.visible_shadow and instance.object.visible_shadow:
            yield from triangles(instance.object.data, instance.matrix_world)
    # Hiding an object for a while, to see past it, should not change the bake.
    for obj in sorted(rendered, key=lambda obj: obj.name_full):
        if obj.type == "MESH" and obj.visible_shadow and not obj.visible_get():
            evaluated = obj.evaluated_get(depsgraph)
            if evaluated.is_evaluated and not obj.hide_viewport:
                yield from triangles(evaluated.data, evaluated.matrix_world)


def _tangent_frames(normals: Doubles) -> Doubles:
    """(N, 3, 3): two tangents and the normal, as rows."""
    tangents = unit(np.cross(normals, (0.283, 0.531, 0.799)))
    return np.stack([tangents, np.cross(normals, tangents), normals], axis=1)


def _hemisphere(count: int) -> Doubles:
    """A Fibonacci spiral of directions, denser towards the normal as the cosine law has it."""
    steps = np.linspace(0.5, count - 0.5, count)
    radius, angle = np.sqrt(steps / count), steps * math.pi * (3 - math.sqrt(5))
    x, y, z = radius * np.cos(angle), radius * np.sin(angle), np.sqrt(1 - radius**2)
    return np.column_stack([x, y, z]).astype(np.float64)


def _fill_buried(open_share: Floats, buried: Bools, samples: Samples) -> None:
    """Give buried points the light of their free neighbours.

    They cannot be seen themselves, but their darkness would be interpolated into view.
    """
    joined, points = samples.joined, samples.corner_points
    faces = joined.corner_faces()
    while True:
        before = buried.sum()
        for groups in (faces, joined.corner_vertices):
            free = ~buried[points]
            size = int(groups.max()) + 1
            counts = np.bincount(groups[free], minlength=size)
            reached = ~free & (counts[groups] > 0)
            if not reached.any():
                continue
            for row in open_share:
                means = np.bincount(groups[free], row[points[free]], size) / np.maximum(counts, 1)
                np.maximum.at(row, points[reached], means[groups[reached]].astype(np.float32))
            buried[points[reached]] = False
            break
        if buried.sum() == before:
            return
