"""pictures.py [NAME...]: makes the pictures in docs/images. Screenshots need $BLENDER and Xvfb."""

import sys
import tempfile
from pathlib import Path

import bpy
from PIL import Image, ImageDraw, ImageFont

import gl_lighting
from gl_lighting.addon.files.pictures import render
from gl_lighting.addon.jobs.report import Report
from gl_lighting.addon.jobs.targets import visible_objects
from gl_lighting.addon.viewing import classic
from gl_lighting.core.gl.classic_scenes import CLASSIC_SCENES
from support import ROOT, app, scenes

IMAGES = ROOT / "docs/images"
scratch = tempfile.TemporaryDirectory()


def rendered(height=300):
    scene = bpy.context.scene
    scene.render.resolution_x = scene.render.resolution_x * height // scene.render.resolution_y
    scene.render.resolution_y = height
    scene.gl_lighting.render.antialias = True
    path = Path(scratch.name) / "render.png"
    render(path, visible_objects(), Report())
    return Image.open(path).convert("RGB")


def side_by_side(name, pictures):
    width, height = next(iter(pictures.values())).size
    sheet = Image.new("RGB", (width * len(pictures), height))
    for place, (caption, picture) in enumerate(pictures.items()):
        ImageDraw.Draw(picture).text((10, 6), caption, "white", ImageFont.load_default(18))
        sheet.paste(picture, (place * width, 0))
    sheet.save(IMAGES / f"{name}.png", optimize=True)


def gallery():
    for name in CLASSIC_SCENES:
        classic.look_at(classic.classic_scene(name))
        bpy.context.scene.frame_set(12)
        rendered().save(IMAGES / f"{name}.png", optimize=True)


def level_beside_cycles():
    classic.look_at(classic.classic_scene("torch-lit-level"))
    scene = bpy.context.scene
    bpy.ops.gl_lighting.bake(target="VISIBLE")
    scenes.settings().render.source = "BAKED"
    rendered().save(IMAGES / "torch-lit-level.png", optimize=True)
    ours = rendered(400)
    scene.render.engine, scene.render.filepath = "CYCLES", f"{scratch.name}/cycles.png"
    scene.cycles.samples, scene.cycles.max_bounces = 64, 0
    bpy.ops.render.render(write_still=True)
    real = Image.open(scene.render.filepath).convert("RGB")
    side_by_side("beside-cycles", {"Baked vertex colours": ours, "Cycles, direct light": real})


def shading_models():
    classic.look_at(classic.classic_scene("lit-sphere"))
    pictures = {}
    for caption, model in {"Flat": "FLAT", "Gouraud": "SMOOTH", "Phong": "PHONG"}.items():
        scenes.settings().shade_model = model
        pictures[caption] = rendered()
    side_by_side("shading", pictures)


def soft_shadows():
    classic.look_at(classic.classic_scene("torch-lit-level"))
    scene, settings = bpy.context.scene, scenes.settings()
    scene.render.resolution_x = scene.render.resolution_y * 4 // 3
    settings.render.source, settings.render.use_textures = "BAKED", False
    scenes.camera((0, -3, 8), (9.5, 6.5, 0.3)).data.lens = 48
    for material in bpy.data.materials:  # grey shows the light best
        if not material.name.startswith("Flame"):
            grey = (0.9, 0.9, 0.9, 1)
            scenes.custom(material, ambient=grey, diffuse=grey, specular=(0, 0, 0, 1))
    settings.ambient, settings.mode = (0.28, 0.28, 0.36, 1), "CUSTOM"
    pictures = {}
    for caption, softness, occlusion in (
        ("Hard shadows", 0, False),
        ("Softness 1", 1, False),
        ("With occlusion", 1, True),
    ):
        settings.bake.shadow_softness, settings.bake.occlusion = softness, occlusion
        bpy.ops.gl_lighting.bake(target="VISIBLE")
        pictures[caption] = rendered(330)
    side_by_side("shadows", pictures)


def screenshots():
    _, shots, _ = app.App(Path(scratch.name)).in_window(
        "showcase", size=(1400, 1060), script="tools/showcase_story.py"
    )
    for name, shot in shots.items():
        shot.crop((0, 28, 1157, 940)).save(IMAGES / f"{name}.png", optimize=True)


gl_lighting.register()
for make in (gallery, level_beside_cycles, shading_models, soft_shadows, screenshots):
    if make.__name__ in sys.argv or len(sys.argv) == 1:
        scenes.empty()
        make()
