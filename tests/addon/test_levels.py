"""Auto lights on whole levels, beside Cycles."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gl_lighting.addon.mapping import in_effect
from gl_lighting.addon.mapping.scene import SceneReader
from gl_lighting.core import color_models
from support import levels, scenes
from support.scenes import settings


def lights():
    found = SceneReader(bpy.context.evaluated_depsgraph_get()).lighting.lights
    return {each.name: each.light for each in found}


@pytest.mark.parametrize(
    "level",
    levels.SOME,
    ids=str,
)
def test_a_level_bakes_as_in_cycles(level):
    obj = levels.level(*level)
    real = levels.cycles(obj)
    assert real.max() > 0.4
    assert np.abs(levels.baked(obj, "DISPLAY") - real).mean() <= 0.06
    assert np.abs(levels.baked(obj, "LINEAR") - real).mean() <= 0.02


def test_pools_of_torchlight_keep_their_hue_under_a_blue_moon():
    obj = levels.level("square", 20, sky="moon")
    real, ours = levels.cycles(obj), levels.baked(obj)
    pools = real[:, 0] > np.quantile(real[:, 0], 0.98)
    hues = [color_models.rgb_to_hsv(each[pools].clip(0, 1).mean(axis=0)) for each in (ours, real)]
    assert_allclose(hues[0][0], hues[1][0], atol=0.02)
    assert_allclose(hues[0][1:], hues[1][1:], atol=0.06)


def test_the_values_depend_on_no_mesh_and_no_selection():
    obj = levels.level("hall", 12, True, "moon")
    before, alone = lights(), levels.baked(obj)
    scenes.bake(obj, scenes.sphere())
    assert lights() == before
    assert_array_equal(scenes.colors(obj)[:, :3], alone)


def test_the_bake_changes_smoothly_as_a_light_passes_others():
    obj = levels.level("hall", 12, True, "moon")
    moved, pictures = bpy.data.objects["Point"], []
    start = bpy.data.objects["Point.001"].location.copy()
    # A light that shines on nothing still takes part, so only the others' change shows.
    moved.data.gl_lighting.diffuse = moved.data.gl_lighting.specular = (0, 0, 0, 1)
    moved.data.gl_lighting.mode = "CUSTOM"
    for step in np.linspace(-2, 2, 41):
        moved.location = start.x + step, start.y, start.z
        pictures.append(levels.baked(obj))
    assert 0 < np.abs(np.diff(pictures, axis=0)).max() < 0.02


def test_switching_to_custom_changes_nothing_and_typed_values_stay():
    obj = levels.level("hall", 8, True, "moon")
    before, typed = levels.baked(obj), bpy.data.lights["Point"].gl_lighting
    settings().property_unset("ambient")
    typed.mode = settings().mode = "CUSTOM"
    assert_allclose(levels.baked(obj), before, atol=1e-4)
    typed.diffuse = (0.25, 0.5, 0.75, 1)
    levels.lamp("POINT", 500)
    assert lights()["Point"].diffuse == (0.25, 0.5, 0.75, 1)


def test_panels_show_what_the_bake_uses_and_a_redraw_reads_nothing(monkeypatch):
    levels.level("hall", 8, True, "moon")
    obj = bpy.data.objects["Point"]
    for obj.data.energy in (50, 300):
        shown = obj.data.gl_lighting.effective
        assert shown.quadratic_attenuation > 0
        assert shown.quadratic_attenuation == pytest.approx(lights()["Point"].quadratic_attenuation)
    monkeypatch.setattr(in_effect, "Lights", None)
    for name, light in lights().items():
        assert bpy.data.lights[name].gl_lighting.effective.diffuse[:] == pytest.approx(
            light.diffuse
        )


def test_a_handler_reads_the_values_of_the_new_frame():
    levels.start()
    light, seen = levels.lamp("SUN", 1).data, []
    for frame, light.energy in ((2, np.pi), (1, 0)):
        light.keyframe_insert("energy", frame=frame)
    bpy.app.handlers.frame_change_post.append(
        lambda *_: seen.append(light.gl_lighting.effective.diffuse[0])
    )
    for frame in (1, 2, 1):
        bpy.context.scene.frame_set(frame)
    assert seen == pytest.approx([0, 1, 0], abs=1e-5)


def test_objects_that_share_a_light_are_balanced_for_their_own_places():
    levels.start()
    crowded = levels.lamp("POINT", 60, location=(0, 0, 2))
    for x in (1, 2, 3):
        scenes.link("Near", crowded.data, (x, 0, 2))
    lonely = scenes.link("Lonely", crowded.data, (5000, 0, 2))
    found = lights()
    assert found["Lonely"].linear_attenuation == pytest.approx(0.85 / (60 / 4) ** 0.5 * np.pi, 0.03)
    assert found["Point"].quadratic_attenuation > 10 * found["Lonely"].quadratic_attenuation
    scenes.select(lonely)
    shown = lonely.data.gl_lighting.effective.linear_attenuation
    assert shown == pytest.approx(found["Lonely"].linear_attenuation)


def test_lights_that_are_linked_to_different_objects_do_not_dim_each_other():
    levels.start()
    first = levels.lamp("SUN", 2)
    alone = lights()["Sun"]
    for light in (first, levels.lamp("SUN", 2)):
        light.light_linking.receiver_collection = scenes.collection("Lit", in_scene=False)
        light.light_linking.receiver_collection.objects.link(scenes.sphere())
    assert list(lights().values()) == [alone, alone]


def test_a_thousand_lights():
    levels.start()
    obj = levels.sheets("Plain", levels.room(0, 0, 160, 160, 4)[:1], step=5)
    data = levels.lamp("POINT", 40, levels.TORCH).data
    for place in np.random.default_rng(2).uniform((0, 0, 2), (160, 160, 3), (999, 3)):
        scenes.link("Torch", data, place)
    assert np.abs(levels.baked(obj) - levels.cycles(obj)).mean() <= 0.06


def test_the_report_says_when_much_clips_and_when_highlights_are_baked():
    levels.start()
    scenes.camera()
    ball, sun = scenes.sphere(scenes.node_material(Roughness=1)[0]), levels.lamp("SUN", 2)
    report = scenes.bake(ball)
    assert "clip" not in report and "Highlights" not in report
    assert tuple(ball.active_material.gl_lighting.effective.specular) == (0, 0, 0, 1)
    ball.active_material, sun.data.energy = scenes.node_material(Roughness=0.4)[0], 100
    report = scenes.bake()
    assert "is clipped: dim the lights" in report
    assert "'Camera'" in report and "switch Specular off" in report
    settings().use_specular = False
    assert "Highlights" not in scenes.bake()
