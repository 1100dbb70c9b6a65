"""Where the surfaces of a level are likely to be, for fitting lights without looking at any.

The world's z axis is up. Nothing here is random, and a probe moves with its lamp.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..transforms import unit
from ..validation import Bools, Doubles, Ints
from .lamps import Lamp

# Lengths are in reaches. These values gave the least error over halls, squares and towns.
HEIGHTS = (0.6, 4.5)  # of a lamp over its floor
WALL_DISTANCE = 0.7  # times those
FLOOR_RADIUS, WALL_RADIUS = 4.0, 3.4
CEILINGS, FLOORS = 0.08, 0.57  # the share of the probes on them; the rest are on walls
LARGEST_ROOM = 36.0  # a compromise: lamps with shadows may stand in cells or in the open
NEIGHBOURHOOD = 8.0
OUTDOORS = 0.7  # the share of a lamp's surroundings that a sun with shadows reaches
GROUND, GROUND_OF_A_LEVEL = 0.2, 0.4  # the share of all that a sun lights
SKY_BLOCKED = (0.2, 0.75)  # the share of the sky that a level hides from a floor, and from a wall
WIDEST_CONE = math.radians(75)  # beyond it, a plane's points are too far away to matter
# Multiples of these, less their whole part, spread evenly in any number of dimensions.
_STEPS = np.array([0.618034, 0.754878, 0.569840, 0.414214, 0.302776])


class Probes(NamedTuple):
    positions: Doubles  # (P, 3)
    normals: Doubles
    weights: Doubles  # (P,): the area that each stands for
    owners: Ints  # the lamp that each belongs to
    sizes: Doubles  # the scale of its lamp's surroundings
    rooms: Doubles  # from how far around its lamp other lamps reach it, if walls block them
    outdoors: Bools  # whether suns reach it, if roofs block them


def sphere(count: int) -> Doubles:
    """Unit vectors that share the sphere evenly."""
    steps = np.arange(count) + 0.5
    z, angle = 1 - 2 * steps / count, math.tau * _STEPS[0] * steps
    return np.column_stack(
        [np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z]
    )


def sunlit_normals(is_level: bool) -> tuple[Doubles, Doubles]:
    """Normals and their weights: all directions, and the ground."""
    count, ground = 256, GROUND_OF_A_LEVEL if is_level else GROUND
    weights = np.append(np.full(count, (1 - ground) / count), ground)
    return np.vstack([sphere(count), (0, 0, 1)]), weights


def around(lamps: Sequence[Lamp], count: int) -> Probes:
    """`count` probes for each lamp: on floors and walls near it, or across its cone."""
    places = np.array([lamp.position[:3] for lamp in lamps])
    sizes = _sizes(places, np.array([lamp.reach for lamp in lamps]))[:, np.newaxis]
    steps = np.arange(count) + 0.5
    turn, kind, depth, room, roof = np.outer(_STEPS, steps) % 1
    outwards = (steps / count) ** 1.3  # denser where the light is bright
    level = np.column_stack([np.cos(math.tau * turn), np.sin(math.tau * turn), 0 * turn])
    is_wall = (kind > CEILINGS + FLOORS)[:, np.newaxis]
    normals = np.where(is_wall, level, np.outer(np.sign(kind - CEILINGS), (0, 0, 1)))
    along = np.where(is_wall, WALL_RADIUS * np.cross((0, 0, 1), level), FLOOR_RADIUS * level)
    heights = HEIGHTS[0] * (HEIGHTS[1] / HEIGHTS[0]) ** depth[:, np.newaxis]
    heights *= np.where(is_wall, WALL_DISTANCE, 1)
    offsets = along * outwards[:, np.newaxis] - normals * heights

    offsets, normals = (np.tile(each, (len(lamps), 1, 1)) for each in (offsets, normals))
    cones = {at: lamp.cone.cutoff for at, lamp in enumerate(lamps) if lamp.cone}
    axes = np.array([lamps[at].direction for at in cones]).reshape(-1, 1, 3)
    firsts = unit(np.cross(axes, (0.283, 0.531, 0.799)))
    across = level[:, :1] * firsts + level[:, 1:2] * np.cross(axes, firsts)
    angles = np.outer(np.radians([*cones.values()]).clip(0, WIDEST_CONE), np.sqrt(outwards))
    offsets[[*cones]] = heights * (axes + across * np.tan(angles)[..., np.newaxis])
    normals[[*cones]] = -axes
    return Probes(
        (places[:, np.newaxis] + offsets * sizes[..., np.newaxis]).reshape(-1, 3),
        normals.reshape(-1, 3),
        np.tile(1 + FLOOR_RADIUS * outwards, len(lamps)),
        np.repeat(np.arange(len(lamps)), count),
        np.repeat(sizes, count),
        (LARGEST_ROOM * (room + 0.025) * sizes).ravel(),
        np.tile(roof < OUTDOORS, len(lamps)),
    )


def openness(points: Probes, distance: float) -> Doubles:
    """The share of the sky that each sees, if faces within this distance block it."""
    blocked = np.where(points.normals[:, 2] > 0.5, *SKY_BLOCKED)
    return 1 - blocked * np.clip((distance / points.sizes - 2) / 6, 0, 1)


def _sizes(places: Doubles, reaches: Doubles) -> Doubles:
    """The scale of each lamp's surroundings. Neighbours share a floor, whatever their power."""
    sizes = []
    for place, reach in zip(places, reaches, strict=True):
        apart = np.linalg.norm(places - place, axis=1) / (NEIGHBOURHOOD * reach)
        nearness = 1 / (1 + apart**4)
        usual = nearness @ np.log(reaches) / nearness.sum()
        sizes.append(math.sqrt(reach * math.exp(usual)))
    return np.array(sizes)
