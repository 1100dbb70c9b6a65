"""Renders with the engine, and compares pictures."""

import bpy
import numpy as np
from PIL import Image

from support import mesa


def load(path):
    return np.array(Image.open(path).convert("RGBA")).astype(int)


def render(folder, size=mesa.SIZE, engine="GL_LIGHTING"):
    from gl_lighting.addon.viewing import views

    scene = bpy.context.scene
    views.use_exact_pixels(scene)
    scene.render.resolution_x = scene.render.resolution_y = size
    scene.render.engine = engine
    scene.render.filepath = str(folder / "render.png")
    bpy.ops.render.render(write_still=True)
    return load(scene.render.filepath)


def assert_same_picture(ours, real):
    """99% of the pixels that either has covered are within 2/255."""
    ours, real = ours[..., :3].astype(int), real[..., :3].astype(int)
    covered = (ours != real[0, 0]).any(axis=2) | (real != real[0, 0]).any(axis=2)
    assert 0.1 < covered.mean() < 0.99, "the picture proves little"
    assert len(np.unique(real[covered], axis=0)) > 10, "the picture proves little"
    assert (np.abs(ours - real).max(axis=2)[covered] <= 2).mean() >= 0.99
