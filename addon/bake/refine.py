"""Refine for Lighting: splits edges only where interpolation misses the true light.

Triangles are halved at their longest edge, and the neighbours across that edge with them. That
leaves no crack, and no triangle gets thinner than half of what it started as.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import bmesh
import bpy
import numpy as np

from ...core import Mesh
from ...core.interpolation import triangle_errors
from ...core.normals import area_vectors
from ...core.samples import sample
from ...core.scene_shading import Shader
from ...core.transforms import transform_points, unit
from ...core.validation import Floats
from ..building import set_normals
from ..changes import Changes, object_mode
from ..mapping import attributes
from ..mapping.meshes import read_triangles
from ..mapping.scene import SceneReader
from ..report import Report, Skip, counted
from ..settings import settings_of
from ..steps import Steps, part
from .in_place import check_editable, is_shared

NORMALS = "gl_refine_normal"  # carries the first normals along, interpolated as edges split
TRIANGLES_PER_STEP = 20_000
# A cone's edge is a jump, which no number of splits brings under a tolerance.
SMALLEST_SHARE = 1e-6  # of the object's area


def refine(objects: Sequence[Any], tolerance: float, budget: int) -> Steps[Report]:
    """Add at most `budget` vertices to each object."""
    report, refined = Report(), {}
    with object_mode(), Changes() as scratch:
        reader = SceneReader(bpy.context.evaluated_depsgraph_get())
        for done, obj in enumerate(objects):
            try:
                check_editable(obj)
                work = scratch.created(obj.data.copy())
                steps = _refine_copy(reader, obj, work, tolerance, budget, report)
                if (yield from part(steps, done / len(objects), 1 / len(objects))):
                    refined[obj] = work
            except Skip as reason:
                report.skip(obj.name, reason)
        added = sum(len(work.vertices) - len(obj.data.vertices) for obj, work in refined.items())
        for obj, work in refined.items():
            _replace_mesh(obj, work.copy(), report)
    report.changed = bool(refined)
    report.summary = f"Added {added:,} vertices to {counted(len(refined), 'mesh')}"
    return report


def _replace_mesh(obj: Any, data: Any, report: Report) -> None:
    old = obj.data
    if is_shared(old):
        report.note("Made single-user, to get its own faces: {}", obj.name)
        obj.data = data
        return
    name, fake_user = old.name, old.use_fake_user
    obj.data = data
    bpy.data.meshes.remove(old)
    data.name, data.use_fake_user = name, fake_user


def _refine_copy(
    reader: SceneReader, obj: Any, work: Any, tolerance: float, budget: int, report: Report
) -> Steps[bool]:
    evaluated = obj.evaluated_get(reader.depsgraph)
    first = reader.mesh(evaluated, work, evaluated.matrix_world, obj)
    if first.flat:
        raise Skip("flat shading does not interpolate")
    if any(modifier.type == "MULTIRES" for modifier in obj.modifiers):
        raise Skip("its Multires modifier depends on the faces as they are")
    scene = reader.scene([first])
    own_normals = attributes.floats(work.corner_normals, "vector", 3)
    carrier = work.attributes.new(NORMALS, "FLOAT_VECTOR", "CORNER")
    carrier.data.foreach_set("vector", own_normals.ravel())
    uses_own_normals = settings_of(obj).normals == "BLENDER"
    start = len(work.vertices)
    while True:
        yield (len(work.vertices) - start) / budget
        mesh = reader.mesh(evaluated, work, evaluated.matrix_world, obj)
        mesh = replace(mesh, triangles=read_triangles(work), lights=scene.meshes[0].lights)
        if uses_own_normals:
            sign = -1 if settings_of(obj).reverse_normals else 1
            mesh = replace(mesh, normals=sign * unit(_carried(work)), corner_normals=True)
        worst = _worst_triangles(Shader(scene), mesh, tolerance)
        room = start + budget - len(work.vertices)
        if not len(worst) or not _split(work, mesh, worst, room):
            break
    if len(worst):
        report.warn("The vertex budget ran out on {} before the tolerance was met", obj.name)
    normals = unit(_carried(work))
    work.attributes.remove(work.attributes[NORMALS])
    if np.abs(attributes.floats(work.corner_normals, "vector", 3) - normals).max() > 1e-3:
        set_normals(work, normals)
    return len(work.vertices) > start


def _carried(data: Any) -> Floats:
    return attributes.floats(data.attributes[NORMALS].data, "vector", 3)


def _worst_triangles(shader: Shader, mesh: Mesh, tolerance: float) -> Any:
    """The corners of the triangles to split in this round, worst first."""
    samples, triangles = sample([mesh], shader.scene.view), mesh.corner_triangles()
    lights = shader.lights_of(mesh)
    errors = [
        triangle_errors(shader, lights, samples.points, samples.corner_points[some])
        for some in np.array_split(triangles, len(triangles) // TRIANGLES_PER_STEP + 1)
    ]
    largest, mean, _ = (np.concatenate(each) for each in zip(*errors, strict=True))
    vertices = mesh.corner_vertices[triangles].ravel()
    doubled = area_vectors(samples.joined.positions, vertices, np.arange(0, len(vertices), 3))
    areas = np.linalg.norm(doubled, axis=1)
    missed = areas * (mean + largest / 4) * (largest > tolerance)
    missed *= areas > SMALLEST_SHARE * areas.sum()
    # Only the worst go in each round, so that the budget is spent where it gains most.
    chosen = np.flatnonzero(missed > missed.max() / 3)
    return triangles[chosen[np.argsort(-missed[chosen], kind="stable")]]


def _split(data: Any, mesh: Mesh, triangles: Any, room: int) -> bool:
    """Halve the triangles while there is `room` for vertices. Returns whether any was added."""
    editor = _Editor(data, mesh)
    try:
        faces = mesh.corner_faces()[triangles[:, 0]].tolist()
        corners = mesh.corner_vertices[triangles].tolist()
        added = sum(1 for _ in zip(range(room), editor.halve_all(faces, corners), strict=False))
        editor.bm.to_mesh(data)
    finally:
        editor.bm.free()
    return added > 0


class _Editor:
    def __init__(self, data: Any, mesh: Mesh) -> None:
        self.bm: Any = bmesh.new()
        self.bm.from_mesh(data)
        self._faces, self._verts = list(self.bm.faces), list(self.bm.verts)
        self._places = dict(
            zip(self._verts, transform_points(mesh.matrix, mesh.positions), strict=True)
        )
        self._triangles = mesh.corner_vertices[mesh.corner_triangles()]
        counts = mesh.face_sizes() - 2
        self._first_triangles = np.cumsum(counts) - counts

    def halve_all(self, faces: list[int], corners: list[list[int]]) -> Iterable[None]:
        """Yields after each new vertex."""
        for face, indices in zip(faces, corners, strict=True):
            self._triangulate(self._faces[face])
            verts = [self._verts[index] for index in indices]
            while len(set(verts)) == 3 and (triangle := self.bm.faces.get(verts)) is not None:
                self._bisect(self._terminal_edge(triangle))
                yield

    def _length(self, edge: Any) -> float:
        step = self._places[edge.verts[0]] - self._places[edge.verts[1]]
        return float(step @ step)

    def _terminal_edge(self, face: Any) -> Any:
        """Follow ever longer edges, to one that is the longest in all of its faces."""
        edge = max(face.edges, key=self._length)
        while True:
            for neighbour in edge.link_faces[:]:
                self._triangulate(neighbour)
            around = (each for neighbour in edge.link_faces for each in neighbour.edges)
            longest = max(around, key=self._length)
            if self._length(longest) <= self._length(edge):
                return edge
            edge = longest

    def _bisect(self, edge: Any) -> None:
        middle = (self._places[edge.verts[0]] + self._places[edge.verts[1]]) / 2
        _, vert = bmesh.utils.edge_split(edge, edge.verts[0], 0.5)
        self._places[vert] = middle
        for loop in vert.link_loops[:]:
            bmesh.utils.face_split(loop.face, vert, loop.link_loop_next.link_loop_next.vert)

    def _triangulate(self, face: Any) -> None:
        """Cut along the diagonals that Blender draws, so that a bent face keeps its shape."""
        if len(face.verts) == 3:
            return
        first, pieces = self._first_triangles[face.index], [face]
        for triangle in self._triangles[first : first + len(face.verts) - 2].tolist():
            for ends in zip(triangle, [*triangle[1:], triangle[0]], strict=True):
                a, b = (self._verts[index] for index in ends)
                for piece in pieces[:]:
                    loop = next((each for each in piece.loops if each.vert == a), None)
                    beside = loop and (a, loop.link_loop_next.vert, loop.link_loop_prev.vert)
                    if loop and b in piece.verts and b not in beside:
                        pieces.append(bmesh.utils.face_split(piece, a, b)[0])
                        break
