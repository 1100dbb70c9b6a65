import io
import json
import os
import shutil
import subprocess

import bpy
import numpy as np
import pygltflib
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from support import ROOT, missing, readers, scenes
from support.scenes import bake, colors, settings

FORMATS = [".glb", ".gltf", ".fbx", ".ply", ".obj"]
TEXELS = np.random.default_rng(1).integers(40, 220, (4, 4, 4))


@pytest.fixture
def level():
    """Hard and smooth edges, several materials, an empty slot, a modifier and an instance."""
    scenes.camera(), scenes.light(), scenes.light("SUN", (-3, 2, 1))
    crate = scenes.primitive("cube", material=scenes.material("Wood"), rotation=(0.3, 0.2, 0.1))
    for material in (
        scenes.material("Glass", diffuse=(0.2, 0.5, 0.7, 0.4)),
        None,
        scenes.textured(TEXELS, True),
    ):
        crate.data.materials.append(material)
    crate.data.polygons.foreach_set("material_index", [0, 1, 2, 3, 1, 0])
    scenes.paint(crate, (0.9, 0.1, 0.1, 1))
    rock = scenes.primitive("cube", True, crate.data.materials[0], location=(3, 0, 0))
    rock.name, rock.scale = "Rock", (-1, 1, 0.5)
    rock.modifiers.new("Finer", "SUBSURF").render_levels = 1
    props = scenes.collection("Props", in_scene=False)
    scenes.link("Prop", rock.data, collection=props)
    instancer = scenes.link("Instancer", location=(0, 4, 0))
    instancer.instance_type, instancer.instance_collection = "COLLECTION", props
    scenes.select(crate)
    return crate


def baked_corners():
    bpy.ops.gl_lighting.bake_to_copy(target="VISIBLE")
    made = bpy.data.collections["GL Lighting Copies"].objects
    return np.vstack([scenes.corners(obj)[0] for obj in made]), np.vstack(
        [colors(obj) for obj in made]
    )


def export(path, **options):
    assert bpy.ops.gl_lighting.export_baked(filepath=str(path), **options) == {"FINISHED"}
    return path


@pytest.mark.parametrize("extension", FORMATS)
def test_another_reader_finds_the_baked_colours(level, tmp_path, extension):
    before = scenes.fingerprint()
    path = export(tmp_path / f"мой уровень{extension}")
    assert scenes.fingerprint() == before
    assert not list(tmp_path.glob(".*"))
    assert readers.largest_difference(readers.read(path), baked_corners()) <= 1 / 255


def test_gltf_is_unlit_and_keeps_names_textures_and_alpha(level, tmp_path):
    path = export(tmp_path / "level.glb")
    parts = list(readers.gltf_primitives(path))
    assert {node.name for node, *_ in parts} == {"Cube", "Rock", "Instancer"}
    found = {material.name: (material, color) for _, material, _, color, _ in parts}
    assert set(found) == {"Wood", "Glass", "Default", "Textured"}
    assert not any(getattr(attributes, "COLOR_1", None) for *_, attributes in parts)
    for name, (material, _) in found.items():
        assert "KHR_materials_unlit" in material.extensions
        assert material.pbrMetallicRoughness.baseColorFactor == [1, 1, 1, 1]
        assert (material.pbrMetallicRoughness.baseColorTexture is not None) == (name == "Textured")
        assert material.alphaMode == ("BLEND" if name in ("Glass", "Textured") else "OPAQUE")
    assert_allclose(found["Glass"][1][:, 3], 0.4, atol=1 / 255)

    gltf = pygltflib.GLTF2().load(str(path))
    view = gltf.bufferViews[gltf.images[0].bufferView]
    png = gltf.binary_blob()[view.byteOffset : view.byteOffset + view.byteLength]
    assert_array_equal(np.array(Image.open(io.BytesIO(png)))[::-1], TEXELS)


@pytest.mark.parametrize("extension", [".glb", ".gltf"])
def test_khronos_validator_finds_no_error(level, tmp_path, extension):
    modules = ROOT / "build/node/node_modules"
    if not (shutil.which("node") and (modules / "gltf-validator").is_dir()):
        missing("Khronos' glTF validator", "install Node.js, then run `make validator`")
    command = [
        "node",
        ROOT / "tests/support/validate_gltf.js",
        export(tmp_path / f"a b{extension}"),
    ]
    output = subprocess.check_output(command, env={**os.environ, "NODE_PATH": str(modules)})
    assert json.loads(output) == []


def test_obj_has_its_texture_and_no_second_colour(level, tmp_path):
    library = export(tmp_path / "level.obj").with_suffix(".mtl").read_text()
    words = [line.split() for line in library.splitlines() if line]
    assert {tuple(map(float, w[1:])) for w in words if w[0] == "Kd"} == {(1, 1, 1)}
    texture = next(w[-1] for w in words if w[0] == "map_Kd")
    assert_array_equal(np.array(Image.open(tmp_path / texture))[::-1], TEXELS)


def test_gl_views_switches_do_not_reach_an_export(level, tmp_path):
    plain = export(tmp_path / "plain.glb").read_bytes()
    settings().render.use_textures, settings().render.cull_back = False, True
    assert export(tmp_path / "switched.glb").read_bytes() == plain


def test_fbx_holds_its_texture(level, tmp_path):
    assert b"\x89PNG" in export(tmp_path / "level.fbx").read_bytes()
    assert [each.name for each in tmp_path.iterdir()] == ["level.fbx"]


def test_raw_puts_gls_numbers_into_gltf_and_changes_no_other_format(level, tmp_path):
    plain = [readers.read(export(tmp_path / name))[1] for name in ("a.glb", "a.ply")]
    settings().bake.raw = True
    raw = np.vstack(
        [part[3][:, :3] for part in readers.gltf_primitives(export(tmp_path / "b.glb"))]
    )
    assert_allclose(np.sort(raw, axis=0), np.sort(plain[0], axis=0), atol=1 / 255)
    assert_allclose(readers.read(export(tmp_path / "b.ply"))[1], plain[1], atol=1.01 / 255)


def test_separate_specular_is_not_lost(level, tmp_path):
    whole = readers.read(export(tmp_path / "a.glb"))
    settings().separate_specular = True
    assert readers.largest_difference(readers.read(export(tmp_path / "b.glb")), whole) < 1 / 255


def test_touch_ups_are_exported_on_request(level, tmp_path):
    bake(level)
    level.data.attributes[scenes.BAKE].data.foreach_set("color_srgb", [0.2, 0.4, 0.6, 1] * 24)
    level.data.update()
    path = export(tmp_path / "a.ply", target="SELECTED", reuse_bake=True)
    assert_allclose(np.unique(readers.read(path)[1], axis=0), [[0.2, 0.4, 0.6]])


@pytest.mark.parametrize("hide_source", [False, True])
def test_of_a_copy_and_its_source_one_is_exported(tmp_path, hide_source):
    cube, cutter = scenes.primitive("cube"), scenes.primitive("cube", size=9)
    cutter.hide_render = True
    bake(cube, operator="bake_to_copy")
    copy = bpy.data.objects["Cube Baked"].data
    copy.attributes[scenes.BAKE].data.foreach_set("color_srgb", [0.2, 0.4, 0.6, 1] * 24)
    copy.update()
    cube.hide_set(hide_source)
    for reuse, color in ((False, (0.04,) * 3), (True, (0.2, 0.4, 0.6))):
        positions, found = readers.read(export(tmp_path / "a.obj", reuse_bake=reuse))
        assert (len(positions), positions.max()) == (8, 1)
        assert_allclose(found, [color] * 8, atol=1 / 255)
    assert "disabled for rendering: 'Cube.001'" in scenes.reported()


def test_a_blend_gets_the_bake_and_the_open_scene_does_not(level, tmp_path):
    before = scenes.fingerprint()
    path = export(tmp_path / "level.blend")
    assert scenes.fingerprint() == before and not bpy.data.filepath
    bake(level)
    expected = colors(level)
    bpy.ops.wm.open_mainfile(filepath=str(path))
    assert_allclose(colors(bpy.data.objects["Cube"]), expected)
    assert list(tmp_path.iterdir()) == [path]


def test_a_failing_exporter_leaves_the_scene_and_the_old_file(level, tmp_path):
    (tmp_path / "level.obj").write_text("old")
    (tmp_path / "level.mtl").mkdir()
    before = scenes.fingerprint()
    with pytest.raises(RuntimeError, match=r"level\.mtl': it is a folder"):
        export(tmp_path / "level.obj")
    assert (scenes.fingerprint(), (tmp_path / "level.obj").read_text()) == (before, "old")
    assert len(list(tmp_path.iterdir())) == 2
