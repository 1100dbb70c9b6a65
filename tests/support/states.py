"""Seeded random GL states. Colours are mid-range, because 0 and 1 hide colour-space faults."""

import numpy as np

from gl_lighting.core import Light, LightModel, Material

# The equation jumps at a cone's edge and at n·l = 0, so float32 may land on either side there.
EDGE_MARGIN = 1e-4
LIGHT_KINDS = ("directional", "point", "spot", "homogeneous", "directional spot")


def color(rng, low=0.15, high=0.6):
    return tuple(rng.uniform(low, high, 4))


def unit_vectors(rng, count):
    vectors = rng.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def vertices(rng, count=3000):
    positions = rng.uniform(-3, 3, (count, 3)) - (0, 0, 5)
    return positions.astype(np.float32), unit_vectors(rng, count).astype(np.float32)


def light(rng, kind):
    place = rng.uniform(-4, 4, 3) - (0, 0, 3)
    w = rng.choice([-2.5, 0.4]) if kind == "homogeneous" else float("directional" not in kind)
    aim = -place if w == 0 else np.array([0, 0, -5]) - place
    return Light(
        ambient=color(rng, 0.02, 0.1),
        diffuse=color(rng),
        specular=color(rng),
        position=(*place * (w or 1), w),
        spot_direction=aim + rng.normal(size=3) * 0.4,
        spot_exponent=rng.uniform(0, 12),
        spot_cutoff=rng.uniform(25, 80) if "spot" in kind else 180,
        constant_attenuation=rng.uniform(0.5, 1.5),
        linear_attenuation=rng.uniform(0, 0.2),
        quadratic_attenuation=rng.uniform(0, 0.05),
    )


def lights(rng, count=5):
    return [light(rng, LIGHT_KINDS[index % len(LIGHT_KINDS)]) for index in range(count)]


def material(rng):
    # Shininess starts above 0, where Mesa departs from the specification.
    return Material(color(rng), color(rng), color(rng), color(rng, 0.02, 0.15), rng.uniform(1, 128))


def model(rng, **switches):
    return LightModel(color(rng, 0.1, 0.3), **switches)


def off_the_edges(positions, normals, lights, at_least=0.95):
    """Which eye-space vertices are clear of every cone's edge and of n·l = 0."""
    clear = np.ones(len(positions), bool)
    for each in lights:
        *xyz, w = each.position
        l = np.divide(xyz, w) - positions if w else np.tile(xyz, (len(positions), 1))
        l = l / np.linalg.norm(l, axis=1, keepdims=True)
        clear &= np.abs((l * normals).sum(axis=1)) > EDGE_MARGIN
        if each.spot_cutoff != 180:
            cosine = -l @ each.spot_direction / np.linalg.norm(each.spot_direction)
            clear &= np.abs(cosine - np.cos(np.radians(each.spot_cutoff))) > EDGE_MARGIN
    assert clear.mean() >= at_least
    return clear
