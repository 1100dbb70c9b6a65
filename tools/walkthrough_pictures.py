"""Makes the pictures of docs/scene-to-engine.md. It needs $BLENDER, Xvfb and Chromium."""

import os
import tempfile
from pathlib import Path

import bpy
from PIL import Image, ImageDraw, ImageFont

import gl_lighting
from gl_lighting.addon.viewing import views
from support import ROOT, app, assets, courtyard, scenes, three

IMAGES = ROOT / "docs/images"


def baked(folder, size):
    """The Game view of a bake. Instances can only be baked into copies."""
    scene = bpy.context.scene
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.render.filepath = str(folder / "render.png")
    bpy.ops.gl_lighting.bake_to_copy(target="VISIBLE")
    bpy.ops.render.render(write_still=True)
    bpy.ops.gl_lighting.clear(target="VISIBLE")
    return Image.open(scene.render.filepath).convert("RGB")


def save_row(name, pictures):
    width, height = next(iter(pictures.values())).size
    row = Image.new("RGB", (width * len(pictures), height))
    for place, (caption, picture) in enumerate(pictures.items()):
        row.paste(picture, (place * width, 0))
        ImageDraw.Draw(row).text((place * width + 10, 6), caption, font=ImageFont.load_default(18))
    row.save(IMAGES / f"courtyard-{name}.png", optimize=True)


def level(folder):
    scenes.empty()
    courtyard.build()
    views.use_exact_pixels(bpy.context.scene)
    settings, small, large = scenes.settings(), (400, 300), (600, 450)
    settings.render.source, settings.render.antialias = "BAKED", True
    steps = {"Baked as it is": baked(folder, small)}
    scenes.select(*(bpy.data.objects[name] for name in ("Floor", "North", "West")))
    bpy.ops.gl_lighting.refine(tolerance=0.01, budget=1000)
    steps["Refined"] = baked(folder, small)
    settings.use_all_shadows = settings.bake.occlusion = True
    bpy.ops.gl_lighting.refine(tolerance=0.01, budget=6000)
    settings.bake.shadow_softness = 1
    steps["Shadows and occlusion"] = baked(folder, small)
    save_row("steps", steps)
    path, in_blender = assets.export(folder / "level.glb"), baked(folder, large)
    save_row(
        "engine", {"Blender's Game view": in_blender, "three.js": three.draw(path, False, True)}
    )


def window(folder):
    story = "tools/walkthrough_story.py"
    _, shots, _ = app.App(folder).in_window("walkthrough", script=story)
    shots["sidebar"].crop((0, 28, 1152, 640)).save(IMAGES / "courtyard-sidebar.png", optimize=True)
    shots["dialog"].crop((1152, 70, 1400, 235)).save(IMAGES / "courtyard-dialog.png", optimize=True)


gl_lighting.register()
with tempfile.TemporaryDirectory() as scratch:
    level(Path(scratch))
    window(Path(scratch))
os._exit(0)  # the bpy module can hang as Python shuts down
