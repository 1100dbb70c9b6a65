"""From GL's projection matrix to a Blender camera."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from bpy.types import Camera

from ...core import Scene
from ...core.transforms import clip_range, is_rigid, ortho, transform_points, translation, unit
from ...core.validation import Doubles

NEAREST_CLIP = 1e-3


def split(matrix: Doubles) -> tuple[Doubles, Doubles] | None:
    """One upright glOrtho or glFrustum, and the rigid move that it was multiplied by.

    Old programs often put gluLookAt on the projection stack.
    """
    is_perspective = matrix[3, :3].any()
    back = unit(-matrix[3 if is_perspective else 2, :3])
    move = np.identity(4)
    move[:3, :3] = *(unit(row - (row @ back) * back) for row in matrix[:2, :3]), back
    if not is_rigid(move):
        return None
    if is_perspective:  # the eye is the one point with x = y = w = 0
        move[:3, 3] = move[:3, :3] @ np.linalg.solve(matrix[[0, 1, 3], :3], matrix[[0, 1, 3], 3])
    projection = (matrix @ np.linalg.inv(move)).round(12)
    standard = np.allclose(projection[2, :2], 0) and projection[2, 2] < 0
    last_row = (0, 0, -1, 0) if is_perspective else (0, 0, 0, 1)
    return (projection, move) if standard and np.allclose(projection[3], last_row) else None


def set_lens(camera: Camera, projection: Doubles) -> Doubles:
    """Returns how the camera must move for it: Blender cannot see behind it, as glOrtho can."""
    camera.sensor_fit = "VERTICAL"
    near, far = clip_range(projection)
    step_back = 0.0
    if projection[3, 2]:
        camera.lens = projection[1, 1] * camera.sensor_height / 2
        shift = projection[:2, 2] / 2
    else:
        camera.type, camera.ortho_scale = "ORTHO", 2 / projection[1, 1]
        shift = -projection[:2, 3] / 2
        step_back = 1 - near if near < NEAREST_CLIP else 0
    camera.shift_x, camera.shift_y = shift[0] * projection[1, 1] / projection[0, 0], shift[1]
    camera.clip_start, camera.clip_end = max(near + step_back, NEAREST_CLIP), far + step_back
    return translation(0, 0, -step_back)


def framed(scene: Scene, aspect: float) -> Scene:
    return replace(scene, projection=framing(scene, aspect))


def framing(scene: Scene, aspect: float) -> Doubles:
    """An orthographic projection that holds all meshes, seen from the scene's eye."""
    points = [transform_points(scene.view @ mesh.matrix, mesh.positions) for mesh in scene.meshes]
    joined = np.concatenate(points) if points else np.array([(-1, -1, -9), (1, 1, -1)])
    low, high = joined.min(axis=0), joined.max(axis=0)
    (x, y, z), size = (low + high) / 2, high - low
    height = 0.55 * max(size[0] / aspect, size[1]) or 1
    width, depth = height * aspect, size[2] + height
    return ortho(x - width, x + width, y - height, y + height, -z - depth, depth - z)
