"""Fitting lamps and skies, against the physical sum. tests/addon has Cycles as the judge."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gl_lighting.core import LightModel, Material, shade, srgb
from gl_lighting.core.fitting import panorama
from gl_lighting.core.fitting.balance import balanced
from gl_lighting.core.fitting.lamps import Cone, Lamp, lone_light
from gl_lighting.core.state import WHITE

DARK = (0, 0, 0)
INVERSE_SQUARE = (0, 0, 1)


def torches(count, spacing=4):
    side = math.ceil(math.sqrt(count))
    places = [(spacing * (at % side), spacing * (at // side), 2.2, 1) for at in range(count)]
    return tuple(Lamp((1, 0.55, 0.2), place, INVERSE_SQUARE) for place in places)


def on_the_floor(lights, points, ambient=DARK):
    up, model = np.tile((0, 0, 1), (len(points), 1)), LightModel((*ambient, 1))
    return shade(points, up, lights, Material(WHITE, WHITE), model, clamp=False)[:, :3]


def test_a_lamp_that_is_alone_keeps_its_own_values():
    (lamp,) = torches(1)
    assert balanced((lamp,), DARK) == (lone_light(lamp, "display"),)
    nearly = balanced((lamp,), (1e-9,) * 3)[0]
    assert nearly.linear_attenuation == pytest.approx(0.85, rel=1e-3)


@pytest.mark.parametrize("count", [9, 100, 400, 2500])
def test_a_town_does_not_grow_brighter_with_its_streets(rng, count):
    lamps, ambient = torches(count), (0.02, 0.02, 0.04)
    points = rng.uniform(0, 1, (500, 3)) * (*lamps[-1].position[:2], 0)
    true = srgb.encode(on_the_floor([lone_light(x, "linear") for x in lamps], points, ambient))
    ours = on_the_floor(balanced(lamps, ambient), points, srgb.encode(ambient))
    assert np.abs(ours - true).mean() < 0.04


def test_the_fit_is_the_same_at_any_place_and_in_any_unit():
    def moved(lamp):
        x, y, z, _ = np.multiply(lamp.position, 100)
        return replace(lamp, color=tuple(1e4 * np.array(lamp.color)), position=(x + 3e5, y, z, 1))

    lamps = torches(6)
    for near, far in zip(
        balanced(lamps, DARK), balanced(tuple(map(moved, lamps)), DARK), strict=True
    ):
        assert_allclose(far.diffuse, near.diffuse, rtol=1e-3)
        assert far.quadratic_attenuation * 1e4 == pytest.approx(near.quadratic_attenuation, 1e-3)


POWERS = st.sampled_from([0, -1, 1e-12, 1e-3, 1, 40, 1e9])
PLACES = st.sampled_from([0.0, 1e-4, 3.0, 1e6])
LAMPS = st.builds(
    Lamp,
    st.tuples(POWERS, POWERS, POWERS),
    st.tuples(PLACES, PLACES, PLACES, st.just(1.0))
    | st.sampled_from([(0, 0, 1, 0), (0, 0, -1, 0), (0, 0, 0, 0)]),
    st.sampled_from([INVERSE_SQUARE, (25, 0, 1), (0, 1, 0), (1, 0, 0)]),
    st.sampled_from([None, Cone(0.01, 1), Cone(40), Cone(90, is_flat=True)]),
    st.sampled_from([(0, 0, -1), (0, 0, 0)]),
    st.sampled_from([0, 1]),
    casts_shadows=st.booleans(),
)


@given(st.lists(LAMPS, max_size=5), st.tuples(POWERS, POWERS, POWERS))
def test_any_lamps_give_valid_lights_in_their_places(lamps, ambient):
    lights = balanced(tuple(lamps), ambient)
    assert [light.position for light in lights] == [lamp.position for lamp in lamps]


def test_a_sky_with_one_bright_spot_gives_that_sun():
    sky, row, column = np.full((32, 64, 3), 0.1), 24, 10
    sky[row, column] += np.array([0.8, 0.6, 0.3]) / (4 * panorama.shares(32)[row, 0])
    ambient, suns = panorama.suns_for(sky, 4)
    assert len(suns) == 1 and suns[0].towards @ panorama.directions(32)[row, column] > 0.999
    assert_allclose([ambient, suns[0].color], [(0.1, 0.1, 0.1), (0.8, 0.6, 0.3)], atol=0.01)


def test_an_even_sky_needs_no_sun():
    ambient, suns = panorama.suns_for(np.full((32, 64, 3), 0.3), 4)
    assert (ambient, suns) == (pytest.approx([0.3] * 3, abs=1e-3), [])
