"""Measures the light that Gouraud shading misses between the vertices."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .samples import Points, Samples
from .scene import Mesh
from .scene_shading import Shader
from .state import NO_CONE, Light
from .transforms import unit
from .validation import Doubles, Floats, Ints

# Barycentric weights of the points tried in every triangle; its corners are exact by definition.
GRID = np.array([(i, j, 4 - i - j) for i in range(4) for j in range(4) if 1 <= i + j <= 4]) / 4

NOTICEABLE_ERROR = 0.2
LARGEST_FACES_TRIED = 256


def triangle_errors(
    shader: Shader, lights: Sequence[Light], points: Points, triangles: Ints
) -> tuple[Floats, Floats]:
    """The largest and the mean difference between interpolated and true colour, each (T,).

    `triangles` holds indices into `points`. A difference is that of the worst channel.
    """
    count = len(triangles)
    aimed = list(_aimed_probes(lights, points.positions[triangles].astype(np.float64)))
    owners = np.concatenate([np.repeat(np.arange(count), len(GRID)), *(at for at, _ in aimed)])
    weights = np.concatenate([np.tile(GRID, (count, 1)), *(each for _, each in aimed)])
    weights = weights.astype(np.float32)
    corners = _subset(points, triangles.ravel())

    def between(values: Floats) -> Floats:
        return np.einsum("pc,pck->pk", weights, values.reshape(count, 3, -1)[owners])

    lengths = np.linalg.norm(corners.normals, axis=1, keepdims=True)
    probes = Points(
        between(corners.positions),
        unit(between(corners.normals)) * between(lengths),
        points.surfaces,
        None if corners.surface_indices is None else corners.surface_indices[3 * owners],
        None if corners.colors is None else between(corners.colors),
    )
    model = replace(shader.scene.model, separate_specular=False)
    whole = Shader(replace(shader.scene, model=model)) if model != shader.scene.model else shader
    errors = np.zeros(len(owners), np.float32)
    for face in ("front", "back") if model.two_side else ("front",):
        missed = whole.colors(probes, lights, face) - between(whole.colors(corners, lights, face))
        errors = np.maximum(errors, np.abs(missed[:, :3]).max(axis=1))
    largest = np.zeros(count, np.float32)
    np.maximum.at(largest, owners, errors)
    return largest, errors[: count * len(GRID)].reshape(count, -1).mean(axis=1)


def _subset(points: Points, which: Ints) -> Points:
    return Points(
        points.positions[which],
        points.normals[which],
        points.surfaces,
        None if points.surface_indices is None else points.surface_indices[which],
        None if points.colors is None else points.colors[which],
    )


def _aimed_probes(lights: Sequence[Light], corners: Doubles) -> Iterator[tuple[Ints, Doubles]]:
    """Triangles and weights under each light and on each spot's axis, which a grid may miss."""
    origin = corners[:, 0]
    first, second = corners[:, 1] - origin, corners[:, 2] - origin
    normal = np.cross(first, second)
    for light in lights:
        if light.position[3] == 0:
            continue
        offset = np.divide(light.position[:3], light.position[3]) - origin
        axis = [] if light.spot_cutoff == NO_CONE else [np.array(light.spot_direction)]
        for direction in (normal, *axis):
            # Cramer's rule for: light + t·direction = origin + u·first + v·second
            with np.errstate(all="ignore"):
                determinant = (normal * direction).sum(axis=1)
                u = (np.cross(offset, second) * direction).sum(axis=1) / determinant
                v = (np.cross(first, offset) * direction).sum(axis=1) / determinant
                weights = np.stack([1 - u - v, u, v], axis=1)
                near = np.flatnonzero(weights.min(axis=1) > -0.5)
            inside = weights[near].clip(0)
            yield near, inside / inside.sum(axis=1, keepdims=True)


def coarse_meshes(shader: Shader, samples: Samples) -> list[Mesh]:
    """The meshes with a face too large to show its light. Only the largest faces are tried."""
    joined = samples.joined
    if joined.flat:
        return []
    starts, sizes = joined.face_starts, joined.face_sizes()
    if len(starts) > LARGEST_FACES_TRIED:
        ends = [joined.corner_vertices.take(corners) for corners in (starts, starts + sizes // 2)]
        across = sum(np.abs(axis.take(ends[0]) - axis.take(ends[1])) for axis in joined.positions.T)
        largest = np.flatnonzero(across >= np.max(across) / 2)
        if len(largest) < LARGEST_FACES_TRIED:
            largest = np.argsort(across)[-LARGEST_FACES_TRIED:]
        largest = largest[:: -(-len(largest) // LARGEST_FACES_TRIED)]
        starts, sizes = starts[largest], sizes[largest]
    # Four corners spread around each face make two triangles; a triangle's second one is a line.
    spread = starts[:, np.newaxis] + (sizes[:, np.newaxis] * np.arange(4) + 2) // 4
    triangles = np.concatenate([spread[:, [0, 1, 3]], spread[:, [1, 2, 3]]])
    errors, _ = triangle_errors(
        shader, shader.lights_of(joined), samples.points, samples.corner_points[triangles]
    )
    mesh_ends = [corners.stop for corners in samples.corner_ranges]
    coarse = np.searchsorted(mesh_ends, triangles[errors > NOTICEABLE_ERROR, 0], side="right")
    return [samples.meshes[index] for index in np.unique(coarse)]
