"""Splits triangles of a mesh.

Triangles are halved at their longest edge, and the neighbours across that edge with them. That
leaves no crack, and no triangle gets thinner than half of what it started as.
"""

from __future__ import annotations

from collections.abc import Iterable

import bmesh
import bpy
import numpy as np
from bmesh.types import BMEdge, BMFace

from ...core import Mesh
from ...core.transforms import transform_points
from ...core.validation import Ints


def split_triangles(data: bpy.types.Mesh, mesh: Mesh, triangles: Ints, room: int) -> bool:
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
    def __init__(self, data: bpy.types.Mesh, mesh: Mesh) -> None:
        self.bm = bmesh.new()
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

    def _length(self, edge: BMEdge) -> float:
        step = self._places[edge.verts[0]] - self._places[edge.verts[1]]
        return float(step @ step)

    def _terminal_edge(self, face: BMFace) -> BMEdge:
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

    def _bisect(self, edge: BMEdge) -> None:
        middle = (self._places[edge.verts[0]] + self._places[edge.verts[1]]) / 2
        _, vert = bmesh.utils.edge_split(edge, edge.verts[0], 0.5)
        self._places[vert] = middle
        for loop in vert.link_loops[:]:
            bmesh.utils.face_split(loop.face, vert, loop.link_loop_next.link_loop_next.vert)

    def _triangulate(self, face: BMFace) -> None:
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
