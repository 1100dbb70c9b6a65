"""The Bake operator beside Cycles' bake, and beside itself on other meshes."""

import bpy
import numpy as np
from measuring import Row, medians
from workloads import KINDS, MATERIAL, MODEL, check_against_mesa, lights

from support import scenes

LIGHTS = lights(center=(0, 0, 0))


def lit_scene():
    scenes.empty()
    scenes.custom(bpy.context.scene, **vars(MODEL))
    scenes.camera((0, 0, 6)).rotation_euler = (0, 0, 0)
    for kind, light in zip(KINDS, LIGHTS, strict=True):
        values = {k: v for k, v in vars(light).items() if k not in ("position", "spot_direction")}
        scenes.light(kind, light.position[:3], **values)
    return scenes.material(**vars(MATERIAL))


def grid(material, columns, rows, size=4):
    obj = scenes.primitive(
        "grid", True, material, x_subdivisions=columns, y_subdivisions=rows, size=size
    )
    points = scenes.read(obj.data.vertices, "co", 3)
    points[:, 2] = 0.1 * np.sin(3 * points[:, 0]) * np.cos(2 * points[:, 1])
    obj.data.vertices.foreach_set("co", points.ravel())
    obj.data.update()
    return obj


def bake():
    """As after a drag: the light has moved, and the depsgraph takes the new colours in."""
    light = bpy.data.objects["Light"]
    light.location.x += 1e-6
    assert bpy.ops.gl_lighting.bake() == {"FINISHED"}
    bpy.context.view_layer.update()


def check(obj, tolerance=1e-3):
    eye_lights = lights(center=(0, 0, -6))
    corners = scenes.corners(obj, bpy.context.scene.camera.matrix_world.inverted())
    check_against_mesa(scenes.colors(obj), *corners, eye_lights, tolerance)


def run():
    obj = grid(lit_scene(), 500, 500)
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples = "CYCLES", 1
    scenes.paint(obj, (0, 0, 0, 1), "Cycles")

    def cycles():
        obj.data.color_attributes.active_color_name = "Cycles"
        bpy.ops.object.bake(type="DIFFUSE", pass_filter={"DIRECT"}, target="VERTEX_COLORS")

    ours, theirs = medians(bake, cycles, rounds=5)
    check(obj)
    yield Row("Bake: smooth grid, 1M corners", "Cycles, 1 sample", ours, theirs, 1 / 15)

    obj = grid(lit_scene(), 500, 500)
    (one,) = medians(bake)
    obj.data.shade_flat()
    yield Row("flat-shaded grid", "smooth grid", *medians(bake), one)
    check(obj)
    obj.data.shade_smooth()
    scenes.settings().bake.storage = "BYTE"
    yield Row("byte colours", "float colours", *medians(bake), one)
    check(obj, 0.6 / 255)
    scenes.settings().bake.storage = "FLOAT"
    for light in bpy.data.lights:
        light.gl_lighting.use_shadows = True
    yield Row("shadows from all 8 lights", "no shadows", *medians(bake, rounds=1), one)

    first = grid(lit_scene(), 25, 5, size=0.1)
    places = np.random.default_rng(1).uniform((-2, -2, 0), (2, 2, 0), (1999, 3))
    objects = [first, *(scenes.link("Tile", first.data.copy(), place) for place in places)]
    scenes.select(*objects)
    yield Row("2,000 objects of 500 corners", "one of 1M corners", *medians(bake), one, 5)

    for each in objects[::200]:
        check(each)
    yield Row(
        "only Blender's part: read, write and update them",
        "one of 1M corners",
        *medians(lambda: copy_in_and_out(objects)),
        one,
    )


def copy_in_and_out(objects):
    """The calls that any bake must make, with no lighting, no checks and no way back."""
    vectors, colors = (
        np.empty(3 * len(objects[0].data.vertices), np.float32),
        np.ones(2000, np.float32),
    )
    corners, faces = np.empty(500, np.int32), np.empty(125, np.int32)
    for obj in objects:
        data = obj.data
        obj.matrix_world.copy(), obj.material_slots[0].material
        data.attributes["position"].data.foreach_get("vector", vectors)
        data.vertex_normals.foreach_get("vector", vectors)
        data.attributes[".corner_vert"].data.foreach_get("value", corners)
        data.polygons.foreach_get("loop_start", faces)
        data.attributes[scenes.BAKE].data.foreach_set("color", colors)
        data.update_tag()
    bpy.context.view_layer.update()
