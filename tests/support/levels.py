"""Levels built in code, and Cycles' direct light on them."""

import math

import bpy
import numpy as np

from support import scenes

TORCH = (1, 0.55, 0.2)
GAP = 0.05  # between floors and walls, so that no corner lies on another surface
# Arguments of `level`, for the tests and the benchmark.
SOME = [
    ("hall", 1),
    ("hall", 1, False, "sun"),
    ("hall", 4),
    ("hall", 20),
    ("hall", 40),
    ("hall", 40, False, "moon"),
    ("hall", 100, True, "world"),
    ("hall", 40, False, "none", True),
    ("square", 20, True, "sun"),
    ("square", 100, True),
    ("town", 9, True, "moon", True),
    ("town", 36, False, "none", True),
    ("town", 100, True, "none", True),
    ("town", 100, False, "world"),
]


def start():
    scenes.settings().mode = "AUTO"
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.max_bounces = "CYCLES", 64, 0
    scene.render.bake.target = "VERTEX_COLORS"


def sheets(name, parts, step, albedo=0.6):
    """One matte mesh of grids. A part is a corner and two sides, anticlockwise from the front."""
    points, faces = [], []
    for corner, *sides in map(np.array, parts):
        steps = [
            np.linspace(GAP / size, 1 - GAP / size, round(size / step) + 1)
            for size in np.linalg.norm(sides, axis=1)
        ]
        grid = len(points) + np.arange(len(steps[0]) * len(steps[1])).reshape(len(steps[0]), -1)
        points += [corner + u * sides[0] + v * sides[1] for u in steps[0] for v in steps[1]]
        quads = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=-1)
        faces += quads.reshape(-1, 4).tolist()
    data = bpy.data.meshes.new(name)
    data.from_pydata(points, [], faces)
    color = (albedo, albedo, albedo, 1)
    data.materials.append(scenes.node_material(Base_Color=color, Specular_IOR_Level=0)[0])
    return scenes.link(name, data)


def room(x, y, width, depth, height):
    """A floor and four walls that face inwards."""
    across, along, up = (width, 0, 0), (0, depth, 0), (0, 0, height)
    return [
        ((x, y, 0), across, along),
        ((x, y, 0), up, across),
        ((x, y + depth, 0), across, up),
        ((x, y, 0), along, up),
        ((x + width, y, 0), up, along),
    ]


def lamp(kind, energy, color=(1, 1, 1), location=(0, 0, 5), shadows=False):
    data = bpy.data.lights.new(kind.title(), kind)
    data.energy, data.color, data.gl_lighting.use_shadows = energy, color, shadows
    return scenes.link(data.name, data, location)


def world(color=(0.04, 0.05, 0.07), strength=1):
    """Returns its Background node."""
    bpy.context.scene.world = bpy.data.worlds.new("World")
    node = scenes.tree_of(bpy.context.scene.world).nodes["Background"]
    node.inputs[0].default_value, node.inputs[1].default_value = (*color, 1), strength
    return node


def level(kind, count, is_mixed=False, sky="none", shadows=False, seed=5):
    """A "hall", "square" or "town" of this many lights, under a "world", "moon" or "sun"."""
    start()
    rng = np.random.default_rng(seed)
    if kind == "town":
        side = math.ceil(math.sqrt(count))
        plots = np.array([(9 * (at % side), 9 * (at // side), 0) for at in range(count)])
        parts = [part for x, y, _ in plots for part in room(x, y, 8, 8, 3)]
        places = plots + rng.uniform((2, 2, 2), (6, 6, 2.6), (count, 3))
    elif kind == "hall":
        parts, places = room(0, 0, 40, 10, 4), rng.uniform((1, 0.6, 1.8), (39, 9.4, 3), (count, 3))
    else:
        parts, places = room(0, 0, 40, 40, 4)[:1], rng.uniform((1, 1, 2), (39, 39, 4), (count, 3))
    obj = sheets(kind.title(), parts, step=2 if count > 20 and kind == "town" else 1.3)
    obj.visible_shadow = obj.visible_diffuse = shadows
    for at, place in enumerate(places):
        energy, color = 60, TORCH
        if is_mixed:
            energy, color = 15 * 20 ** rng.random(), rng.uniform(0.15, 1, 3)
        light = lamp(
            ("POINT", "SPOT", "POINT", "AREA")[at % 4 * is_mixed], energy, color, place, shadows
        )
        if light.data.type == "SPOT":
            light.data.spot_size, light.data.spot_blend = 1.8, 0.4
        elif light.data.type == "AREA":
            light.data.energy /= 4
    if sky != "none":
        world()
        scenes.settings().bake.occlusion, scenes.settings().bake.occlusion_distance = shadows, 30
    if sky in ("moon", "sun"):
        power = (0.6, (0.4, 0.55, 1)) if sky == "moon" else (2, (1, 0.95, 0.8))
        scenes.aim(lamp("SUN", *power, (3, 4, 5), shadows)).data.angle = 0
    return obj


def cycles(obj):
    """Cycles' display values for the corners."""
    scenes.select(obj)
    if "Cycles" not in obj.data.attributes:
        obj.data.color_attributes.new("Cycles", "FLOAT_COLOR", "CORNER")
    obj.data.color_attributes.active_color_name = "Cycles"
    bpy.ops.object.bake(type="COMBINED")
    return scenes.colors(obj, "Cycles")[:, :3].clip(0, 1)


def baked(obj, space="DISPLAY"):
    scenes.settings().light_space = space
    scenes.bake(obj)
    return scenes.colors(obj)[:, :3]
