import json

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gl_lighting.addon.bake import sources
from gl_lighting.addon.jobs.report import Report
from gl_lighting.addon.viewing import watchers
from gl_lighting.core import Light, Material, shade
from support import scenes
from support.scenes import BAKE, bake, colors

LIGHT = Light(diffuse=(0.7, 0.6, 0.5, 1), position=(2, -3, 4, 1))


def made():
    return list(bpy.data.collections["GL Lighting Copies"].objects)


def instancer(name, collection, location):
    obj = scenes.link(name, location=location)
    obj.instance_type, obj.instance_collection = "COLLECTION", collection
    return obj


def scatter_cubes(obj):
    tree = bpy.data.node_groups.new("Scatter", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    scatter = scenes.feed(tree.nodes.new("NodeGroupOutput"), 0, "GeometryNodeInstanceOnPoints")
    scenes.feed(scatter, "Points", "NodeGroupInput")
    scenes.feed(scatter, "Instance", "GeometryNodeMeshCube")
    obj.modifiers.new("Scatter", "NODES").node_group = tree
    return obj


def test_every_kind_of_geometry_is_copied_and_lit_where_it_stands(tmp_path):
    scenes.light()
    subdivided = scenes.primitive("cube")
    subdivided.modifiers.new("Finer", "SUBSURF")
    text = scenes.link("Text", bpy.data.curves.new("Text", "FONT"), (0, 2, 0))
    text.data.body = "GL"
    props = scenes.collection("Props", in_scene=False)
    scenes.link("Prop", subdivided.data, (0, 0, 1), props).rotation_euler = (0.5, 0.3, 0)
    sheared, mirrored = instancer("A", props, (3, 0, 0)), instancer("B", props, (-3, 0, 0))
    sheared.scale, mirrored.scale = (1, -2, 0.5), (-1, 1, 1)
    scatter_cubes(scenes.primitive("plane", location=(0, -4, 0)))
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {bpy.data.objects["Prop"]})
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
        wanted.objects = ["Prop"]
    bpy.context.scene.collection.objects.link(wanted.objects[0])
    assert "linked from a library" in bake(wanted.objects[0])

    for _ in range(2):
        bpy.ops.gl_lighting.bake_to_copy(target="VISIBLE")
        assert len(made()) == 1 + 1 + 2 + 4 + 1
        assert all(data.users for data in bpy.data.meshes)
    assert BAKE not in subdivided.data.attributes
    assert len(bpy.data.objects["Cube Baked"].data.polygons) == 24
    for copy in made():
        assert_allclose(colors(copy), shade(*scenes.corners(copy), [LIGHT], Material()), atol=1e-3)


def test_a_copy_stands_for_its_source_until_that_is_deleted():
    scenes.light()
    source, other = scenes.sphere(scenes.material()), scenes.primitive("cube")
    bake(source, other, operator="bake_to_copy")
    first, untouched = colors(bpy.data.objects["Sphere Baked"]), bpy.data.objects["Cube Baked"]
    source.location.x = 4
    bake(bpy.data.objects["Sphere Baked"], operator="bake_to_copy")
    copy = bpy.data.objects["Sphere Baked"]
    assert set(made()) == {copy, untouched}
    assert copy.active_material == source.active_material
    assert np.abs(colors(copy) - first).max() > 0.1

    scenes.select(source)
    bpy.ops.object.delete()
    scenes.select(copy)
    bpy.ops.gl_lighting.clear()
    assert copy in made() and BAKE not in copy.data.attributes


def test_clear_removes_copies_and_shows_the_source_again():
    source = scenes.sphere()
    before = scenes.fingerprint()
    bake(source, operator="bake_to_copy")
    sources.set_aside([source], Report())
    bake(operator="bake_to_copy")
    assert (source.hide_get(), bpy.context.selected_objects) == (True, made())
    bpy.ops.gl_lighting.clear()
    assert not source.hide_get()
    scenes.select(source)
    assert scenes.fingerprint() == before


def test_instanced_lights_count():
    ball, real = scenes.sphere(), [scenes.light(location=(x, -3, 4)) for x in (2, -3)]
    bake(ball)
    expected = colors(ball)
    bpy.data.batch_remove(real)
    lamps = scenes.collection("Lamp", in_scene=False)
    scenes.light(location=(0, -3, 4), collection=lamps)
    for x in (2, -3, 9):
        last = instancer("Lamp", lamps, (x, 0, 0))
    last.hide_render = True
    assert "2 lights" in bake(ball)
    assert_allclose(colors(ball), expected, atol=1e-6)


def test_a_copy_that_left_the_collection_is_kept_and_one_being_edited_is_replaced():
    source = scenes.sphere()
    bake(source, operator="bake_to_copy")
    kept = made()[0]
    bpy.context.scene.collection.objects.link(kept)
    bpy.data.collections["GL Lighting Copies"].objects.unlink(kept)
    bake(source, operator="bake_to_copy")
    scenes.select(made()[0])
    bpy.ops.object.mode_set(mode="EDIT")
    bake(operator="bake_to_copy")
    assert set(bpy.context.scene.objects) == {source, kept, *made()} and len(made()) == 1


def test_baking_again_spares_duplicates_children_and_other_bakes():
    scenes.light()
    source = scenes.sphere()
    bake(source, operator="bake_to_copy", attribute="Day")
    copy, day = made()[0], colors(made()[0], "Day")
    child, duplicate = scenes.link("Child"), copy.copy()
    child.parent = copy
    copy.users_collection[0].objects.link(duplicate)
    source.hide_set(True)
    source.location.x = 3
    bake(copy, operator="bake_to_copy", attribute="Night")
    assert (made(), child.parent, source.hide_get()) == ([copy, duplicate], copy, True)
    assert copy.location.x == 3 and np.abs(colors(copy, "Night") - day).max() > 0.1
    assert_allclose(colors(copy, "Day"), day)
    bpy.ops.gl_lighting.clear()
    assert copy.data.color_attributes.keys() == ["Day"]
    source.modifiers.new("Finer", "SUBSURF")
    assert "bake 'Day' again" in bake(copy, operator="bake_to_copy")


def test_bake_renews_the_copy_that_hides_its_source():
    light, source = scenes.light(), scenes.primitive("cube")
    text = scenes.link("Text", bpy.data.curves.new("Text", "FONT"))
    text.data.body = "GL"
    modifier = source.modifiers.new("Finer", "SUBSURF")
    bake(source, text, operator="bake_to_copy")
    modifier.levels, light.location.x = 2, -3
    assert "Bake to Copy" not in bake(source, text)
    copy = bpy.data.objects["Cube Baked"]
    moved = Light(diffuse=LIGHT.diffuse, position=(-3, -3, 4, 1))
    assert len(copy.data.polygons) == 96
    assert_allclose(colors(copy), shade(*scenes.corners(copy), [moved], Material()), atol=1e-3)


@pytest.mark.parametrize("edit", ["move", "reshape", "unwrap", "paint a layer"])
def test_bake_lights_an_edited_copy_as_it_is(edit):
    light, source = scenes.light(), scenes.sphere()
    bake(source, operator="bake_to_copy")
    (copy,) = made()
    if edit == "move":
        copy.location.z = 1
    elif edit == "reshape":
        copy.data.vertices[0].co.z += 0.3
    elif edit == "unwrap":
        copy.data.uv_layers[0].uv[0].vector.x = 5
    else:
        scenes.paint(copy, (0.1, 0.2, 0.3, 1))
    data, light.location.x = copy.data, -3
    bake(source)
    moved = Light(diffuse=LIGHT.diffuse, position=(-3, -3, 4, 1))
    assert copy.data == data
    assert_allclose(colors(copy), shade(*scenes.corners(copy), [moved], Material()), atol=1e-3)
    assert "without the changes made to the copy" in bake(source, operator="bake_to_copy")


def test_a_source_comes_back_when_it_has_no_copy():
    plain, lamps = scenes.sphere(), scenes.collection("Lamp", in_scene=False)
    scenes.light(collection=lamps), scenes.link("Post", plain.data, collection=lamps)
    lamp = instancer("Lamp", lamps, (3, 0, 0))
    bake(plain, lamp, operator="bake_to_copy")
    sources.set_aside([plain, lamp], Report())
    watchers.sync()
    assert (plain.hide_get(), lamp.hide_get(), lamp.display_type) == (True, False, "BOUNDS")
    bake(*made())
    assert colors(bpy.data.objects["Sphere Baked"])[:, 0].max() > 0.4

    bpy.context.scene.collection.objects.link(twin := lamp.copy())
    bpy.context.view_layer.update()
    assert (twin.display_type, lamp.display_type) == ("TEXTURED", "BOUNDS")
    bpy.data.batch_remove(made())
    bpy.context.view_layer.update()
    assert (plain.hide_get(), lamp.display_type) == (False, "TEXTURED")


def test_refining_a_hidden_source_renews_its_copy():
    scenes.light(location=(0, 0, 1))
    floor = scenes.primitive("plane", size=8)
    bake(floor, operator="bake_to_copy")
    sources.set_aside([floor], Report())
    bpy.ops.gl_lighting.refine(names='["Plane"]', budget=20)
    assert len(made()[0].data.vertices) == len(floor.data.vertices) > 4
    assert floor.hide_get() and BAKE not in floor.data.attributes


def test_blenders_gltf_exporter_writes_a_copy_in_place_of_its_source(tmp_path):
    props = scenes.collection("Props", in_scene=False)
    scenes.link("Prop", scenes.sphere().data, collection=props)
    parent, scattered = (
        instancer("Shelf", props, (3, 0, 0)),
        scatter_cubes(scenes.primitive("plane")),
    )
    scenes.primitive("cone").parent = parent
    bake(parent, scattered, operator="bake_to_copy")
    # The exporter asks only the add-ons that the preferences list.
    entry = bpy.context.preferences.addons.new()
    entry.module = "gl_lighting"
    try:
        bpy.ops.export_scene.gltf(
            filepath=str(tmp_path / "a.gltf"), export_format="GLTF_SEPARATE", export_gn_mesh=True
        )
    finally:
        bpy.context.preferences.addons.remove(entry)
    nodes = json.loads((tmp_path / "a.gltf").read_text())["nodes"]
    expected = ["Sphere", "Cone", *(copy.name for copy in made())]
    assert sorted(node["name"] for node in nodes if "mesh" in node) == sorted(expected)


def test_clear_keeps_a_copy_that_has_a_layer_of_the_users(ball):
    scenes.bake(ball, operator="bake_to_copy")
    copy = bpy.data.objects["Sphere Baked"]
    scenes.paint(copy, (1, 0, 0, 1), "Mine")
    assert "Kept, as you have edited it" in scenes.bake(ball, operator="clear")
    assert copy.data.color_attributes.keys() == ["Mine"]
