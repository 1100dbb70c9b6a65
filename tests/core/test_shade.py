import tracemalloc
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from gl_lighting.core import (
    MATERIAL_PRESETS,
    ColorMaterial,
    Light,
    LightModel,
    Material,
    explain,
    shade,
)
from gl_lighting.core.lighting.blocks import BLOCK_SIZE
from gl_lighting.core.transforms import rotation, transform_light
from support import states

BLACK = (0, 0, 0, 1)
DARK = LightModel(ambient=BLACK)
UP = (0, 0, 1)


def one(normal, lights, material, model=DARK, position=(0, 0, 0), **options):
    return shade([position], [normal], lights, material, model, **options)[0, :3]


def tilted(degrees):
    return np.sin(np.radians(degrees)), 0, np.cos(np.radians(degrees))


class TestWorkedExamples:
    """The first four are from Guha, Computer Graphics Through OpenGL, chapter 11."""

    def test_ambient(self):
        light = Light((0.4, 0.9, 0.2, 1), BLACK, BLACK)
        assert_allclose(one(UP, [light], Material((0.9, 0.9, 0.1, 1))), (0.36, 0.81, 0.02), 1e-6)

    def test_diffuse(self):
        lit = one(tilted(60), [Light(diffuse=(0.3, 1, 1, 1))], Material(diffuse=(0.8, 1, 0.8, 1)))
        assert_allclose(lit, (0.12, 0.5, 0.4), 1e-6)

    def test_specular(self):
        material = Material(BLACK, BLACK, (0, 1, 0.6, 1), shininess=2)
        assert_allclose(one(tilted(60), [Light()], material), (0, 0.25, 0.15), 1e-6)

    def test_two_lights(self):
        red, green, blue = (0.7, 0.1, 0.1, 1), (0.1, 0.7, 0.1, 1), (0.1, 0.8, 0.9, 1)
        lights = [Light(BLACK, red, red, (0, 5, 5, 1)), Light(BLACK, green, green, (5, 5, 5, 1))]
        material = Material(blue, blue, (1, 1, 1, 1), shininess=2)
        model = LightModel((0.1, 0.1, 0.1, 1), local_viewer=True)
        lit = one((0, 1, 0), lights, material, model, position=(0, 0, 5))
        assert_allclose(lit, (0.46207, 0.78098, 0.31864), atol=1e-5)

    def test_shininess_zero_gives_the_full_specular_colour(self):
        # Mesa gives 0.147 here, against the specification.
        light = Light(position=(0, 0, 3, 1), constant_attenuation=2)
        material = Material(BLACK, BLACK, (0.4, 0.4, 0.4, 1))
        assert_allclose(one((0.8, 0, 0.6), [light], material), 0.2, 1e-6)
        assert_array_equal(one((0.8, 0, -0.6), [light], material), 0)

    def test_a_small_shininess_gives_nothing_where_n_dot_h_is_negative(self):
        material = Material(BLACK, BLACK, (1, 1, 1, 1), shininess=0.01)
        assert_allclose(one(tilted(170), [Light(position=(1, 0, 0, 0))], material), 0, atol=1e-20)

    def test_the_reflection_model_doubles_the_angle(self):
        material = Material(BLACK, BLACK, (1, 1, 1, 1), shininess=3)
        lit = one(tilted(30), [Light()], material, specular_model="reflection")
        assert_allclose(lit, 0.5**3, 1e-5)

    def test_no_attenuation_at_all_saturates(self):
        light = Light(position=(0, 0, 9, 1), constant_attenuation=0)
        assert_array_equal(one(UP, [light], Material(diffuse=(0.01, 0, 0.5, 1))), (1, 0, 1))

    def test_visibility_spares_ambient_light_and_ambient_visibility_spares_the_rest(self):
        state = [Light((0.5, 0.5, 0.5, 1))], Material(), LightModel()
        assert_allclose(one(UP, *state, visibility=[[0.25]]), 0.14 + 0.2, 1e-6)
        assert_allclose(one(UP, *state, ambient_visibility=[0.5]), 0.07 + 0.8, 1e-6)


def test_defaults_are_those_of_real_gl(GL):
    for name, value in vars(Light()).items():
        real = GL.glGetLightfv(GL.GL_LIGHT0, getattr(GL, f"GL_{name.upper()}"))
        assert_allclose(value, real, 1e-6)
    for name, value in vars(Material()).items():
        real = GL.glGetMaterialfv(GL.GL_FRONT, getattr(GL, f"GL_{name.upper()}"))
        assert_allclose(value, real, 1e-6)
    assert_allclose(LightModel().ambient, GL.glGetFloatv(GL.GL_LIGHT_MODEL_AMBIENT), 1e-6)


def test_state_is_frozen_and_compares_by_value():
    assert Light(position=np.array([1, 2, 3, 1])) in {Light(position=[1.0, 2.0, 3.0, 1.0])}
    with pytest.raises(FrozenInstanceError):
        Light().spot_cutoff = 120


def test_presets():
    assert len(MATERIAL_PRESETS) == 25
    assert MATERIAL_PRESETS["Gold"].diffuse == (0.75164, 0.60648, 0.22648, 1)
    assert MATERIAL_PRESETS["Brass"].shininess == 27.8974


def shade_with(**changes):
    arguments = {"positions": [UP], "normals": [UP], "lights": [Light()], "material": Material()}
    return shade(**{**arguments, **changes})


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (Light, {"spot_cutoff": 120}, "spot_cutoff must be from 0 to 90, or 180, got 120"),
        (Light, {"spot_exponent": -1}, "spot_exponent must be from 0 to 128, got -1"),
        (Light, {"linear_attenuation": -0.5}, "linear_attenuation .* at least 0, got -0.5"),
        (Light, {"position": (1, 2, 3)}, r"position must be 4 finite numbers, got \(1.0, 2.0, 3.0"),
        (Light, {"diffuse": (np.nan, 0, 0, 1)}, "diffuse .*nan"),
        (Light, {"diffuse": "gold"}, "diffuse .*'gold'"),
        (Material, {"shininess": 200}, "shininess must be from 0 to 128, got 200"),
        (Material, {"shininess": np.nan}, "shininess .*nan"),
        (Material, {"emission": (1e39, 0, 0, 1)}, "emission .*1e\\+39"),
        (LightModel, {"two_side": "no"}, "two_side must be True or False, got 'no'"),
        (ColorMaterial, {"mode": "shine"}, "mode must be one of .*'diffuse'.* got 'shine'"),
        (shade_with, {"positions": [(0, 0)]}, r"positions must have shape \(N, 3\), got \(1, 2\)"),
        (shade_with, {"positions": [UP, (1,)]}, "positions .* uneven"),
        (shade_with, {"normals": [UP, UP]}, r"normals must have shape \(1, 3\), got \(2, 3\)"),
        (shade_with, {"normals": [(0, np.inf, 0)]}, r"normals must be finite.* inf at \[0, 1\]"),
        (shade_with, {"positions": [(0, 0, np.nan)]}, "positions must be finite.* nan"),
        (shade_with, {"lights": Light()}, "lights must be a sequence"),
        (shade_with, {"lights": [Material()]}, r"lights\[0\] must be a Light"),
        (shade_with, {"material": [Material()] * 2}, "material_indices must be given"),
        (shade_with, {"material_indices": [1]}, "material_indices must be from 0 to 0, got 1"),
        (shade_with, {"modelview": np.diag([1, 0, 1, 1])}, "modelview must be invertible"),
        (shade_with, {"colors": [(1, 1, 1)]}, r"colors must have shape \(1, 4\)"),
        (shade_with, {"terms": ["glow"]}, "terms must be one of .* got 'glow'"),
        (shade_with, {"threads": 0}, "threads .* at least 1, got 0"),
    ],
)
def test_bad_input_is_named(make, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(**arguments)


@pytest.mark.parametrize("lay_out", [np.ascontiguousarray, np.asfortranarray, lambda a: a[::2]])
def test_float32_input_is_checked_in_any_layout(lay_out):
    positions = lay_out(np.full((40, 3), 3e38, np.float32))
    normals = np.ones_like(positions)
    assert np.isfinite(shade(positions, normals, [Light()], Material())).all()
    normals[17, 2] = np.nan
    with pytest.raises(ValueError, match=r"normals must be finite.* nan at \[17, 2\]"):
        shade(positions, normals, [Light()], Material())


@pytest.mark.parametrize("nothing", [[], np.empty((0, 3))])
def test_no_vertices(nothing):
    colors = shade(nothing, nothing, [Light()], Material())
    assert (colors.shape, colors.dtype) == ((0, 4), np.float32)


def test_threads_and_neighbours_change_no_bit(rng):
    positions, normals = states.vertices(rng, 3 * BLOCK_SIZE + 5)
    state = states.lights(rng, 8), states.material(rng), states.model(rng, local_viewer=True)
    alone = shade(positions, normals, *state, threads=1)
    assert_array_equal(shade(positions, normals, *state, threads=3), alone)
    assert_allclose(shade(positions[-9:], normals[-9:], *state), alone[-9:], atol=1e-6)


def test_memory_beyond_input_and_output_is_bounded(rng):
    positions, normals = (np.tile(each.astype(float), (1000, 1)) for each in states.vertices(rng))
    lights, materials = states.lights(rng, 10), [states.material(rng), states.material(rng)]
    options = {"material_indices": np.arange(len(normals)) % 2, "modelview": rotation(9, 1, 0, 0)}
    tracemalloc.start()
    colors = shade(positions, normals, lights, materials, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - colors.nbytes < 64 * 2**20


def any_float(low=None, high=None):
    return st.floats(low, high, allow_nan=False, allow_infinity=False, width=32)


def any_vector(size):
    return st.tuples(*[st.sampled_from([0.0, 1.0]) | any_float()] * size)


COLOR, EXPONENT = any_vector(4), any_float(0, 128)
ANY_LIGHT = st.builds(
    Light,
    *[COLOR] * 4,
    *(any_vector(3), EXPONENT, st.just(180) | any_float(0, 90)),
    *[any_float(0)] * 3,
)
ANY_MATERIAL = st.builds(Material, COLOR, COLOR, COLOR, COLOR, EXPONENT)
ANY_MODEL = st.builds(LightModel, COLOR, st.booleans(), st.booleans(), st.booleans())
ANY_VECTORS = arrays(np.float32, (4, 3), elements=any_float())
SEEDS = st.integers(0, 2**32).map(np.random.default_rng)


@given(ANY_VECTORS, ANY_VECTORS, st.lists(ANY_LIGHT, max_size=3), ANY_MATERIAL, ANY_MODEL)
def test_any_valid_input_gives_colours_in_range(positions, normals, lights, material, model):
    with np.errstate(all="raise"):
        colors = shade(positions, normals, lights, material, model, normal_mode="normalize")
    assert ((colors >= 0) & (colors <= 1)).all()


@given(SEEDS)
def test_terms_add_up_in_any_order_of_lights(rng):
    positions, normals = states.vertices(rng, 50)
    lights, rest = states.lights(rng), (states.material(rng), states.model(rng))
    parts = sum(
        shade(positions, normals, lights[::-1], *rest, terms=[term], clamp=False)
        for term in ("emission", "ambient", "diffuse", "specular")
    )
    whole = shade(positions, normals, lights, *rest, clamp=False)
    assert_allclose(parts[:, :3], whole[:, :3], atol=1e-5)


@given(SEEDS)
def test_turning_all_about_a_local_viewer_changes_nothing(rng):
    positions, normals = states.vertices(rng, 200)
    lights, rest = states.lights(rng), (states.material(rng), states.model(rng, local_viewer=True))
    turn = rotation(rng.uniform(0, 360), *rng.normal(size=3))
    turned = [transform_light(turn, light) for light in lights]
    clear = states.off_the_edges(positions, normals, lights)
    assert_allclose(
        shade(positions, normals, turned, *rest, modelview=turn)[clear],
        shade(positions, normals, lights, *rest)[clear],
        atol=1e-4,
    )


@given(SEEDS, st.sampled_from(["front", "back"]))
def test_an_explanation_adds_up_to_the_colour(rng, face):
    positions, normals = states.vertices(rng, 1)
    lights, material = states.lights(rng), states.material(rng)
    model = states.model(rng, local_viewer=True, two_side=True)
    why = explain(positions[0], normals[0], lights, material, model, face=face)
    total = np.add(why.emission, why.ambient)
    for light, at in zip(lights, why.lights, strict=True):
        strength, lit = at.attenuation * at.spot, at.n_dot_l > 0
        highlight = lit * max(at.n_dot_h, 0) ** material.shininess
        factors = {"ambient": 1, "diffuse": lit * at.n_dot_l, "specular": highlight}
        for name, factor in factors.items():
            term = strength * factor * np.multiply(getattr(light, name), getattr(material, name))
            assert_allclose(getattr(at, name), term[:3], atol=1e-5)
            total += getattr(at, name)
        assert np.dot(why.n, at.h) == pytest.approx(at.n_dot_h, abs=1e-5)
    assert_allclose(total, why.total, atol=1e-5)
    real = shade(positions, normals, lights, material, model, face=face)[0]
    assert_allclose([*total.clip(0, 1), material.diffuse[3]], real, atol=1e-5)
    assert_array_equal(why.color, real)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, ""),
        ({"position": (0, 0, -2, 1)}, "faces away"),
        ({"spot_cutoff": 20, "spot_direction": (1, 0, 0)}, "outside the cone"),
        ({"position": (0, 0, 0, 1)}, "the vertex is at the light"),
        ({"quadratic_attenuation": 900}, "too far away"),
        ({"diffuse": BLACK, "specular": BLACK}, "the light is black"),
    ],
)
def test_an_explanation_says_why_a_light_gives_nothing(changes, reason):
    light = replace(Light(position=(0, 0, 2, 1)), **changes)
    assert explain((0, 0, 0), UP, [light], Material()).lights[0].reason == reason
