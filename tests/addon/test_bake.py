import bpy
import numpy as np
import pytest
from mathutils import Matrix
from numpy.testing import assert_allclose, assert_array_equal

from gl_lighting.addon.bake import in_place, writing
from gl_lighting.addon.bake.options import BakeOptions
from gl_lighting.core import Light, LightModel, Material, shade
from support import mesa, scenes, states
from support.scenes import BAKE, bake, colors, settings


@pytest.fixture
def ball():
    scenes.camera()
    scenes.light()
    return scenes.sphere(scenes.material())


def random_scene(rng):
    """Returns the view matrix, the lights in world space, the material and the model."""
    camera = scenes.camera(rng.uniform(3, 6, 3))
    camera.rotation_euler.rotate_axis("Z", 0.6)
    view = Matrix.LocRotScale(camera.location, camera.rotation_euler, None).inverted()
    camera.scale = (2, 3, 0.5)
    lights = []
    for kind, gl_kind in {
        "SUN": "directional",
        "POINT": "point",
        "SPOT": "spot",
        "AREA": "spot",
    }.items():
        values = vars(states.light(rng, gl_kind)).copy()
        del values["position"], values["spot_direction"]
        place = states.unit_vectors(rng, 1)[0] * 5
        scenes.light(kind, place, **values).scale = (1, 2, 3)
        lights.append(Light(position=(*place, kind != "SUN"), spot_direction=-place, **values))
    model = states.model(rng, local_viewer=bool(rng.integers(2)))
    scenes.custom(bpy.context.scene, **vars(model))
    return view, lights, states.material(rng), model


@pytest.mark.parametrize("scale", [(1, 1, 1), (0.5, 2, 1.2), (-1, 1.5, 0.7)])
@pytest.mark.parametrize("normals", ["smooth", "flat", "sharp edges", "custom"])
def test_the_attribute_holds_mesas_colours(GL, scale, normals):
    rng = np.random.default_rng([len(normals), int(scale[1] * 10)])
    view, lights, material, model = random_scene(rng)
    obj = scenes.primitive("monkey", normals != "flat", scenes.material(**vars(material)))
    obj.location, obj.rotation_euler, obj.scale = rng.uniform(-1, 1, 3), rng.uniform(0, 3, 3), scale
    if normals == "sharp edges":
        obj.data.set_sharp_from_angle(angle=0.6)
    if normals == "custom":
        bent = scenes.read(obj.data.vertex_normals, "vector", 3) + rng.normal(size=(507, 3)) / 4
        obj.data.normals_split_custom_set_from_vertices(
            bent / np.linalg.norm(bent, axis=1)[:, None]
        )
    bake(obj)

    mesa.load_matrix(GL, GL.GL_MODELVIEW, view)
    mesa.set_state(GL, lights, material, model)
    mesa.load_matrix(GL, GL.GL_MODELVIEW, view @ obj.matrix_world)
    GL.glEnable(GL.GL_NORMALIZE)
    real = mesa.point_colors(GL, *scenes.corners(obj, obj.matrix_world.inverted()))
    clear = states.off_the_edges(*scenes.corners(obj), lights)
    assert real[:, :3].std() > 0.03
    assert_allclose(colors(obj)[clear], real[clear], atol=1e-3, rtol=0)


@pytest.mark.parametrize("mode", ["NORMALIZE", "RESCALE", "NONE"])
def test_normal_modes_match_mesa(GL, rng, mode):
    view, lights, material, model = random_scene(rng)
    obj = scenes.sphere(scenes.material(**vars(material)))
    obj.scale, obj.gl_lighting.normal_mode = (1.5, 1.8, 1.3), mode
    bake(obj)
    mesa.load_matrix(GL, GL.GL_MODELVIEW, view)
    mesa.set_state(GL, lights, material, model)
    mesa.load_matrix(GL, GL.GL_MODELVIEW, view @ obj.matrix_world)
    if mode != "NONE":
        GL.glEnable(GL.GL_NORMALIZE if mode == "NORMALIZE" else GL.GL_RESCALE_NORMAL)
    real = mesa.point_colors(GL, *scenes.corners(obj, obj.matrix_world.inverted()))
    clear = states.off_the_edges(*scenes.corners(obj), lights)
    assert_allclose(colors(obj)[clear], real[clear], atol=1e-3, rtol=0)


def test_the_start_up_scene_is_well_exposed():
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    assert bake() == "Baked 1 mesh with 1 light into 'GL Lighting'"
    cube = bpy.data.objects["Cube"]
    attribute = cube.data.color_attributes.active_color
    assert (attribute.name, attribute.domain, attribute.data_type) == (
        BAKE,
        "CORNER",
        "FLOAT_COLOR",
    )
    assert cube.data.color_attributes.default_color_name == BAKE
    faces = colors(cube)[:, 0].reshape(6, 4).mean(axis=1)
    assert 0.15 < faces.min() < 0.3 and 0.65 < faces.max() < 0.95


def test_many_objects_and_materials_equal_each_on_its_own(rng):
    scenes.camera(), scenes.light()
    materials = [scenes.material(**vars(states.material(rng))) for _ in range(3)]
    objects = [scenes.sphere(materials[at % 3], location=rng.uniform(-2, 2, 3)) for at in range(5)]
    objects[1].data.shade_flat()
    objects[2].data.materials.append(None)
    objects[2].data.materials.append(materials[0])
    which = rng.integers(0, 3, 128)
    objects[2].data.polygons.foreach_set("material_index", which)
    bake(*objects)
    together = [colors(obj) for obj in objects]
    for obj, expected in zip(objects, together, strict=True):
        bake(obj)
        assert_allclose(colors(obj), expected, atol=1e-6)
    by_corner = np.repeat(which, scenes.read(objects[2].data.polygons, "loop_total", 1, np.int32))
    alphas = [materials[2].gl_lighting.diffuse[3], 1, materials[0].gl_lighting.diffuse[3]]
    assert_allclose(together[2][:, 3], np.take(alphas, by_corner))


def test_back_and_specular_attributes_come_and_go(ball):
    bake(ball)
    whole = colors(ball)
    material = ball.active_material.gl_lighting
    material.use_back, settings().two_side, settings().separate_specular = True, True, True
    assert tuple(material.back.diffuse) == tuple(material.diffuse)
    material.back.diffuse = (0.1, 0.2, 0.9, 1)
    bake()
    assert colors(ball, f"{BAKE} Specular").max() > 0.05
    assert_allclose(colors(ball) + colors(ball, f"{BAKE} Specular"), whole, atol=3e-4)
    back = colors(ball, f"{BAKE} Back")
    assert f"{BAKE} Back Specular" in ball.data.attributes

    settings().two_side, material.diffuse = False, material.back.diffuse
    ball.gl_lighting.reverse_normals = True
    bake()
    assert_allclose(colors(ball), back, atol=1e-6)
    assert ball.data.color_attributes.keys() == [BAKE, f"{BAKE} Specular"]


def test_flat_shading_takes_the_provoking_corner():
    scenes.light()
    obj = scenes.primitive("cone", smooth=True, vertices=6)
    bake(obj)
    smooth = colors(obj)
    settings().shade_model = "FLAT"
    bake()
    for face in obj.data.polygons:
        provoking = face.loop_indices[0 if len(face.vertices) > 4 else -1]
        assert_allclose(colors(obj)[face.loop_indices], [smooth[provoking]] * len(face.vertices))


@pytest.mark.parametrize(
    ("kind", "expected"), [("FACE", (0, 0, 1)), ("PLAIN", (1, 1, 1)), ("AREA", (2, 2, 1))]
)
def test_an_objects_own_choice_of_normals(kind, expected):
    scenes.light("SUN", (0, 0, 1), diffuse=(1, 1, 1, 1))
    obj = scenes.primitive("cube")
    obj.data.transform(Matrix.Diagonal((1, 1, 2, 1)))
    obj.gl_lighting.normals = kind
    bake(obj)
    assert colors(obj)[:, 0].max() == pytest.approx(0.04 + 0.8 / np.linalg.norm(expected), abs=3e-4)


def test_colour_index_mode(ball):
    settings().color_mode = "INDEX"
    scenes.custom(ball.active_material, color_indexes=(16, 47, 79), ambient=(0, 0, 0, 1))
    scenes.custom(ball.active_material, diffuse=(1, 0, 1, 1), specular=(1, 1, 1, 1))
    bake(ball)
    indexes = scenes.read(ball.data.attributes[f"{BAKE} Index"].data, "value", 1)
    assert indexes.min() == 16 and 47 < indexes.max() <= 79
    entries = np.floor(indexes + 0.5)
    assert_allclose(colors(ball)[:, 0], ((entries - 16) / 31).clip(0, 1), atol=3e-4)
    assert_allclose(colors(ball)[:, 1], ((entries - 47) / 32).clip(0, 1), atol=3e-4)

    other = scenes.sphere(scenes.material("Other", color_indexes=(70, 80, 90)))
    assert "overlap" in bake(ball, other)
    bpy.ops.gl_lighting.share_out_indexes()
    assert "overlap" not in bake(ball, other)


class TestOptions:
    def test_terms_add_up(self, ball):
        ball.active_material.gl_lighting.emission = (0.1, 0.05, 0.02, 1)
        bake(ball)
        whole, total, terms = colors(ball), 0, ("emission", "ambient", "diffuse", "specular")
        for term in terms:
            for other in terms:
                setattr(settings(), f"use_{other}", other == term)
            bake()
            assert colors(ball)[:, :3].any()
            total += colors(ball)[:, :3]
        assert_allclose(total, whole[:, :3], atol=5e-4)

    def test_light_only_and_scale_before_the_clamp(self, ball):
        bpy.data.lights[0].gl_lighting.diffuse = (3, 3, 3, 1)
        settings().use_specular = False
        bake(ball, light_only=True, scale=0.25)
        light = Light(diffuse=(0.75, 0.75, 0.75, 1), position=(2, -3, 4, 1))
        white, model = Material((1, 1, 1, 1), (1, 1, 1, 1)), LightModel((0.05, 0.05, 0.05, 1))
        assert_allclose(
            colors(ball), shade(*scenes.corners(ball), [light], white, model), atol=3e-4
        )

    def test_multiply_leaves_the_paint_and_never_compounds(self, ball, rng):
        bake(ball)
        plain, paint = colors(ball), scenes.paint(ball, rng.uniform(0.3, 0.9, (480, 4)))
        for _ in range(2):
            bake(multiply="Paint")
        assert_allclose(colors(ball), plain * paint, atol=3e-4)
        assert_array_equal(colors(ball, "Paint"), paint)
        assert "no colour attribute 'Typo'" in bake(multiply="Typo")
        with pytest.raises(RuntimeError, match="both write 'GL Lighting' and multiply"):
            bake(multiply=BAKE)

    @pytest.mark.parametrize("kind", ["FLOAT_COLOR", "BYTE_COLOR"])
    @pytest.mark.parametrize(
        ("options", "written"),
        [({"keep_alpha": True}, [0, 1, 2]), ({"channel": "G"}, [1]), ({"channel": "A"}, [3])],
    )
    def test_some_channels_only(self, ball, rng, kind, options, written):
        bake(ball)
        lit, paint = colors(ball), scenes.paint(ball, rng.uniform(0.3, 0.9, (480, 4)), kind=kind)
        bake(attribute="Paint", overwrite=True, **options)
        expected = lit[:, :3] if len(written) == 3 else lit[:, :3] @ [[0.30], [0.59], [0.11]]
        assert_allclose(colors(ball, "Paint")[:, written], expected, atol=0.6 / 255)
        assert_array_equal(
            np.delete(colors(ball, "Paint"), written, 1), np.delete(paint, written, 1)
        )
        bpy.ops.gl_lighting.clear()
        assert "Paint" in ball.data.attributes

    def test_raw_bytes_and_points(self, ball):
        bake(ball)
        lit = colors(ball)
        bake(raw=True)
        assert_allclose(colors(ball, field="color"), lit, atol=3e-4)
        bake(raw=False, storage="BYTE")
        assert ball.data.attributes[BAKE].data_type == "BYTE_COLOR"
        assert_allclose(colors(ball), lit, atol=0.55 / 255)

        cube = scenes.primitive("cube")
        bake(cube, storage="FLOAT")
        lit, vertices = colors(cube), scenes.read(cube.data.loops, "vertex_index", 1, np.int32)
        bake(domain="POINT")
        assert_allclose(
            colors(cube), [lit[vertices == at].mean(axis=0) for at in range(8)], atol=3e-4
        )

    def test_the_eight_strongest_lights_differ_by_object(self):
        near, far = scenes.sphere(), scenes.sphere(location=(40, 0, 0))
        weak = {"diffuse": (0.1, 0.1, 0.1, 1), "linear_attenuation": 0.2}
        lights = [scenes.light(location=(5 * at, -3, 4), **weak) for at in range(10)]
        settings().use_strongest_lights = True
        bake(near, far)
        limited = colors(near), colors(far)
        settings().use_strongest_lights = False
        for obj, expected, off in zip((near, far), limited, (lights[8:], lights[:2]), strict=True):
            for light in lights:
                light.gl_lighting.use_light = light not in off
            bake(obj)
            assert_allclose(colors(obj), expected, atol=1e-6)

    def test_day_and_night_go_to_two_attributes(self):
        ball = scenes.sphere()
        for name, color in (("Day", (0.7, 0, 0, 1)), ("Night", (0, 0, 0.3, 1))):
            settings().light_collection = scenes.collection(name)
            scenes.light(collection=settings().light_collection, diffuse=color)
            bake(ball, attribute=name)
        assert (colors(ball, "Day").max(axis=0)[:3] > 0.05).tolist() == [True, False, False]
        assert (colors(ball, "Night").max(axis=0)[:3] > 0.05).tolist() == [False, False, True]
        bpy.ops.gl_lighting.clear()
        assert ball.data.color_attributes.keys() == ["Day"]

    @pytest.mark.parametrize("name", ["", ".hidden", "x" * 60])
    def test_impossible_names(self, ball, name):
        with pytest.raises(RuntimeError, match="name"):
            bake(ball, attribute=name)


class TestNothingIsLost:
    @pytest.mark.parametrize("layer_name", ["", "Paint", BAKE])
    def test_a_bake_never_reads_its_own_output(self, rng, layer_name):
        scenes.light()
        material, principled = scenes.node_material(Specular_IOR_Level=0)
        scenes.feed(principled, "Base Color", "ShaderNodeVertexColor", layer_name=layer_name)
        ball = scenes.sphere(material)
        paint = scenes.paint(ball, rng.uniform(0.3, 0.9, (480, 4)))
        bake(ball)
        first = colors(ball)
        if not layer_name:
            ball.data.attributes["Paint"].name = "Renamed"
        bake()
        assert_array_equal(colors(ball), first)
        shadow_side = scenes.corners(ball)[1][:, 2] < -0.9
        expected = 0.2 * (paint[shadow_side, :3] if layer_name != BAKE else 0.90633)
        assert_allclose(first[shadow_side, :3], expected, atol=3e-4)

    def test_clear_puts_all_back(self, ball):
        scenes.paint(ball, (0.5, 0.4, 0.3, 1), "First")
        scenes.paint(ball, (0.1, 0.2, 0.3, 1), "Second")
        before = scenes.fingerprint()["meshes"][ball.data.name][:3]
        settings().two_side = True
        bake(ball), bake()
        assert bpy.ops.gl_lighting.clear() == {"FINISHED"}
        assert scenes.fingerprint()["meshes"][ball.data.name][:3] == before
        assert bpy.ops.gl_lighting.clear() == {"CANCELLED"}

    def test_the_users_attribute_is_replaced_only_when_told(self, ball):
        paint = scenes.paint(ball, (0.5, 0.4, 0.3, 1), BAKE)
        assert "Overwrite" in bake(ball)
        bpy.ops.gl_lighting.clear()
        assert_array_equal(colors(ball), paint)
        assert "Baked 1" in bake(overwrite=True)
        for name in ("UVMap", "position"):
            assert "not a colour" in bake(attribute=name)

    @pytest.mark.parametrize("mode", ["EDIT", "VERTEX_PAINT", "SCULPT"])
    def test_mode_and_selection_stay(self, ball, mode):
        other = scenes.sphere()
        scenes.select(ball, scenes.link("Empty"), bpy.data.objects["Light"])
        bpy.ops.object.mode_set(mode=mode)
        other.select_set(True)
        before = scenes.fingerprint()["objects"]
        assert bake().startswith("Baked 2 meshes")
        assert scenes.fingerprint()["objects"] == before
        bpy.ops.object.mode_set(mode="OBJECT")
        assert colors(ball)[:, 0].std() > 0.05

    @pytest.fixture
    def crowd(self, ball):
        objects = [ball, *(scenes.sphere(location=(at, 0, 0)) for at in range(6))]
        scenes.paint(objects[2], (0.5, 0.4, 0.3, 1))
        settings().two_side = True
        bake(*objects[:3], storage="BYTE")
        settings().two_side, settings().bake.storage = False, "FLOAT"
        objects.insert(1, scenes.link("Twin", objects[4].data))
        scenes.select(*objects)
        return objects

    @pytest.mark.parametrize("job", ["in_place", "copies"])
    @pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
    def test_a_failure_midway_changes_nothing(self, crowd, monkeypatch, job, error):
        from gl_lighting.addon.bake.copies import bake_to_copy

        before, calls, write = scenes.fingerprint(), [], writing.write

        def fail_on_the_sixth(*arguments):
            write(*arguments)
            calls.append(arguments)
            if len(calls) == 6:
                raise error

        monkeypatch.setattr(writing, "write", fail_on_the_sixth)
        start = in_place.bake if job == "in_place" else bake_to_copy
        with pytest.raises(error):
            list(start(crowd, BakeOptions.of(bpy.context.scene)))
        assert scenes.fingerprint() == before

    def test_cancelling_at_any_step_changes_nothing(self, crowd):
        bpy.data.lights[0].gl_lighting.use_shadows = True
        options, before = BakeOptions.of(bpy.context.scene), scenes.fingerprint()
        for stop in (1, 2, 3):
            steps = in_place.bake(crowd, options)
            progress = [next(steps) for _ in range(stop)]
            steps.close()
            assert scenes.fingerprint() == before
        assert progress == sorted(progress)


class TestRealGeometry:
    def test_deformation_is_baked_as_evaluated(self, ball):
        ball.shape_key_add()
        key = ball.shape_key_add()
        key.data[3].co *= 1.5
        key.value = 1
        ball.modifiers.new("Twist", "SIMPLE_DEFORM")
        bpy.ops.object.armature_add()
        ball.modifiers.new("Rig", "ARMATURE").object = rig = bpy.context.object
        ball.vertex_groups.new(name="Bone").add(range(60), 1, "REPLACE")
        rig.pose.bones["Bone"].location = (1, 0.5, 0)
        assert "base mesh" not in bake(ball)
        evaluated = ball.evaluated_get(bpy.context.evaluated_depsgraph_get())
        applied = scenes.link("Applied", bpy.data.meshes.new_from_object(evaluated))
        bake(applied, overwrite=True)
        assert_allclose(colors(ball), colors(applied), atol=1e-6)

    def test_a_modifier_that_changes_topology_is_named(self, ball):
        bake(ball)
        plain = colors(ball)
        ball.modifiers.new("Twist", "SIMPLE_DEFORM"), ball.modifiers.new("Finer", "SUBSURF")
        assert "'Sphere', as modifier 'Finer' changes" in bake()
        assert_allclose(colors(ball), plain, atol=1e-6)

    def test_objects_that_share_a_mesh(self, ball):
        twin = scenes.link("Twin", ball.data, (3, 0, 0))
        assert "shares its mesh" in bake(ball, twin, shared_meshes="SKIP")
        assert BAKE not in ball.data.attributes
        assert "Made single-user" in bake(shared_meshes="SINGLE_USER")
        assert len(bpy.data.meshes) == 2
        assert np.abs(colors(ball) - colors(twin)).max() > 0.1

    def test_odd_meshes_never_stop_the_rest(self, ball):
        def mesh(name, vertices, faces):
            data = bpy.data.meshes.new(name)
            data.from_pydata(vertices, [], faces)
            return scenes.link(name, data)

        flattened = scenes.sphere()
        flattened.scale.z, flattened.name = 0, "Flattened"
        tiny = scenes.sphere()
        tiny.scale = (1e-6, 1e-6, 1e-6)
        degenerate = mesh("Degenerate", [(0, 0, 0)] * 3 + [(9, 9, 9)], [(0, 1, 2)])
        broken = mesh("Broken", [(0, 0, 0), (1, 0, 0), (np.nan, 0, 0)], [(0, 1, 2)])
        text = scenes.link("Text", bpy.data.curves.new("Text", "FONT"))
        odd = mesh("Empty", [], []), mesh("Loose", [(0, 0, 0)], []), flattened, broken, text
        report = bake(ball, tiny, degenerate, *odd, domain="POINT")
        assert report.startswith("Baked 3 meshes")
        for words in ("'Empty', 'Loose': it has no faces", "'Flattened': its scale is zero"):
            assert words in report
        assert "'Broken': a vertex" in report and "'Text': it is not a mesh" in report
        assert np.isfinite(colors(degenerate)).all() and colors(tiny)[:, 0].std() > 0.05

    @pytest.mark.parametrize("odd_ones", [[], [3, 5], [5, 3]])
    def test_face_sizes_are_not_mistaken_in_a_large_mesh(self, odd_ones):
        scenes.light()
        sizes = [4] * 1500 + odd_ones + [4] * 1500
        faces = [[(at + step) % 40 for step in range(size)] for at, size in enumerate(sizes)]
        data = bpy.data.meshes.new("Mixed")
        data.from_pydata(np.random.default_rng(0).uniform(-1, 1, (40, 3)), [], faces)
        settings().shade_model = "FLAT"
        bake(obj := scenes.link("Mixed", data))
        by_face = np.split(colors(obj), np.cumsum(sizes)[:-1])
        assert all(np.ptp(face, axis=0).max() == 0 for face in by_face)

    def test_visible_means_not_hidden(self, ball):
        hidden = scenes.sphere()
        hidden.hide_set(True)
        scenes.select()
        with pytest.raises(RuntimeError, match="No mesh is selected"):
            bpy.ops.gl_lighting.bake()
        bpy.ops.gl_lighting.bake(target="VISIBLE")
        assert [BAKE in obj.data.attributes for obj in (ball, hidden)] == [True, False]

    def test_warnings_about_what_falls_between_vertices(self):
        scenes.light("SPOT", (0.7, 0.4, 3), name="Torch", spot_cutoff=8)
        report = bake(scenes.primitive("plane", size=20))
        assert "No vertex gets light from 'Torch'" in report
        assert "Faces of 'Plane' are too large" in report
        assert "no camera" in report
