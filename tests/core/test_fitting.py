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
from gl_lighting.core.fitting.balance import balancing
from gl_lighting.core.fitting.lamps import Cone, Lamp, lone_light
from gl_lighting.core.fitting.probes import Patch, scatter
from gl_lighting.core.state import WHITE
from gl_lighting.core.transforms import IDENTITY, scaling, translation

DARK = (0, 0, 0)
INVERSE_SQUARE = (0, 0, 1)


def torches(count, spacing=4):
    side = math.ceil(math.sqrt(count))
    places = [(spacing * (at % side), spacing * (at // side), 2.2, 1) for at in range(count)]
    return tuple(Lamp((1, 0.55, 0.2), place, INVERSE_SQUARE) for place in places)


def floor(size, cuts=16, matrix=IDENTITY, seed=0.3):
    x, y = np.mgrid[: cuts + 1, : cuts + 1].reshape(2, -1) * size / cuts
    first = (np.arange(cuts)[:, None] * (cuts + 1) + np.arange(cuts)).reshape(-1, 1, 1)
    triangles = np.add(first, [(0, cuts + 1, cuts + 2), (0, cuts + 2, 1)])
    return Patch(np.column_stack([x, y, 0 * x]), triangles.reshape(-1, 3), matrix, seed)


def balanced(lamps, ambient, *patches):
    work = balancing(lamps, ambient, scatter(patches))
    while True:
        try:
            next(work)
        except StopIteration as stop:
            return stop.value.lights


def on_the_floor(lights, points, ambient=DARK):
    up, model = np.tile((0, 0, 1), (len(points), 1)), LightModel((*ambient, 1))
    return shade(points, up, lights, Material(WHITE, WHITE), model, clamp=False)[:, :3]


def test_a_lamp_that_is_alone_keeps_its_own_values():
    (lamp,) = torches(1)
    assert balanced((lamp,), DARK, floor(8)) == [lone_light(lamp, "display")]
    assert balanced((lamp,), (1e-9,) * 3, floor(8)) == [lone_light(lamp, "display")]


def test_without_faces_all_lamps_keep_their_own_values():
    lamps = torches(4)
    assert balanced(lamps, (0.1,) * 3) == [lone_light(lamp, "display") for lamp in lamps]


def test_a_low_sun_is_fitted_over_a_level_but_not_over_a_model():
    sun = Lamp((0.5, 0.5, 0.5), (0.8, 0, 0.6, 0))
    assert balanced((sun,), DARK, floor(8)) == [lone_light(sun, "display")]
    shown = on_the_floor(balanced((sun,), DARK, floor(40)), np.zeros((1, 3)))
    assert_allclose(shown, srgb.encode(0.5 * 0.6), atol=1e-3)


def test_probes_lie_on_the_fronts_of_faces_and_ignore_other_meshes():
    mirrored = floor(2, matrix=translation(0, 0, 5) @ scaling(3, 1, -1))
    alone, both = scatter([mirrored]), scatter([floor(2, seed=0.7), mirrored])
    assert (alone.area, both.area) == pytest.approx((12, 16))
    assert_allclose(alone.positions.mean(axis=0), (3, 1, 5), atol=0.02)
    assert_allclose(alone.normals, np.tile((0, 0, -1), (len(alone.ranks), 1)))
    assert_allclose(both.positions[both.patches == 1][:99], alone.positions[:99])


def test_neither_a_plain_nor_a_statue_takes_all_probes():
    level, plain, statue = floor(30, 30), floor(5000, 4), floor(1, 400)
    shares = np.bincount(scatter([level, plain, statue]).patches) / 24_000
    assert shares[0] > 0.5 and shares.min() > 0


@pytest.mark.parametrize("count", [9, 100, 400, 2500])
def test_a_town_does_not_grow_brighter_with_its_streets(rng, count):
    lamps, ambient = torches(count), (0.02, 0.02, 0.04)
    points = rng.uniform(0, 1, (500, 3)) * (*lamps[-1].position[:2], 0)
    true = srgb.encode(on_the_floor([lone_light(x, "linear") for x in lamps], points, ambient))
    ours = on_the_floor(
        balanced(lamps, ambient, floor(lamps[-1].position[0])), points, srgb.encode(ambient)
    )
    assert np.abs(ours - true).mean() < 0.04


def test_the_fit_is_the_same_at_any_place_and_in_any_unit():
    def moved(lamp):
        x, y, z, _ = np.multiply(lamp.position, 100)
        return replace(lamp, color=tuple(1e4 * np.array(lamp.color)), position=(x + 3e5, y, z, 1))

    lamps, there = torches(6), translation(3e5, 0, 0) @ scaling(100, 100, 100)
    ours = balanced(lamps, DARK, floor(8))
    for near, far in zip(
        ours, balanced([*map(moved, lamps)], DARK, floor(8, 16, there)), strict=True
    ):
        assert_allclose(far.diffuse, near.diffuse, rtol=1e-3)
        assert far.quadratic_attenuation * 1e4 == pytest.approx(near.quadratic_attenuation, 1e-3)


POWERS = st.sampled_from([0, -1, 1e-12, 1e-3, 1, 40, 1e9])
PLACES = st.sampled_from([0.0, 1e-4, 3.0, 1e6, 1e30])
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


SIZES = st.sampled_from([0, 1e-20, 1, -3, 1e4, 1e30, math.inf, math.nan])
PATCHES = st.builds(lambda *sizes: floor(4, 2, np.diag([*sizes, 1])), SIZES, SIZES, SIZES)


@pytest.mark.filterwarnings("error")
@given(
    st.lists(LAMPS, max_size=5), st.tuples(POWERS, POWERS, POWERS), st.lists(PATCHES, max_size=3)
)
def test_any_lamps_give_valid_lights_in_their_places(lamps, ambient, patches):
    lights = balanced(lamps, ambient, *patches)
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
