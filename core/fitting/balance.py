"""Fits all lamps together, for the display space.

Light adds up in linear values, but classic GL adds display values, so lights that are each right
alone are far too bright together. Here, colours and attenuations are fitted so that GL's sum at
the probes is the display value of the true sum. All faces are taken to be white and matte.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import srgb
from ..meshes.shadows.obstacles import Obstacles
from ..meshes.shadows.occlusion import Occlusion
from ..state import Light, Vector
from ..validation import Bools, Floats
from ..work import Work
from . import transport
from .descent import Goal, descend, errors
from .lamps import Lamp, lone_light
from .probes import REMOTE, Probes, chosen
from .sight import Sight
from .transport import TINY, Block

PROBES, FEWEST_EACH = 1500, 14
# Few lamps can afford more rounds. So can shadows, which no view draws while a lamp is dragged.
LAMP_ROUNDS, SHADED_LAMP_ROUNDS, FEWEST_ROUNDS, MOST_ROUNDS = 1000, 2400, 10, 24
CROWDED_START = (0, 0, 0, 0.23, 0, 0.3)  # added to a lamp's values, since a zero would stay zero
WHITE = 1.3  # the light at which light grey clips
LEAST_SHOWN = 0.5  # of what the lamps would add under an open sky
DIMMEST = 1e-4  # a goal of zero would put a lamp out for good
# Each pair is where lamps begin to leave their lone values, and where they are fitted in full.
CROWDINGS = (0.02, 0.15)  # on a model: the other light beside a lamp's, as a display value
LEVEL_AREAS = (100, 300)  # m² of faces, which make a model a level
LONE_ERRORS = (0.04, 0.06)  # of a level's only light


class Shade(NamedTuple):
    """What blocks light."""

    sight: Sight
    obstacles: Obstacles
    occlusion: Occlusion | None = None


class Balanced(NamedTuple):
    lights: list[Light]
    error: float = 0.0  # the mean that the fit has left on a level, for white faces


def balancing(
    lamps: Sequence[Lamp],
    ambient: Vector,
    probes: Probes,
    shade: Shade | None = None,
    lit: Bools | None = None,
) -> Work[Balanced]:
    """A light for each lamp, to go with the display value of this linear ambient light.

    `lit` says for each patch and each lamp whether that shines on it.
    """
    lights = [lone_light(lamp, "display") for lamp in lamps]
    shining = [at for at, each in enumerate(zip(lamps, lights, strict=True)) if _can_fit(*each)]
    is_alone = len(shining) + any(ambient) < 2 and probes.area <= LEVEL_AREAS[0]
    if is_alone or not shining or not len(probes.ranks):
        return Balanced(lights)
    fitted, error = yield from _fit(
        [lamps[at] for at in shining],
        [lights[at] for at in shining],
        np.maximum(ambient, 0, dtype=np.float32),
        probes,
        shade,
        None if lit is None else lit[:, shining],
    )
    for at, light in zip(shining, fitted, strict=True):
        lights[at] = light
    return Balanced(lights, error)


def _can_fit(lamp: Lamp, lone: Light) -> bool:
    """A lamp that takes light away is fitted as one that gives as much, unless it does both."""
    is_sane = max(map(abs, (*lamp.position, lamp.reach, 1 / lamp.reach))) < REMOTE
    return is_sane and (max(lone.diffuse[:3]) > 0) != (min(lone.diffuse[:3]) < 0)


def _fit(
    lamps: Sequence[Lamp],
    lone: Sequence[Light],
    ambient: Floats,
    probes: Probes,
    shade: Shade | None,
    lit: Bools | None,
) -> Work[Balanced]:
    places, reaches = np.array([e.position[:3] for e in lamps]), np.array([e.reach for e in lamps])
    fades = np.array([lamp.falloff[1:] for lamp in lamps]) > 0  # with d, and with d²
    local = fades.any(axis=1)
    count = max(PROBES, FEWEST_EACH * len(lamps))
    some, weights = chosen(probes, places[local], reaches[local], count)
    blocks = []
    for block in transport.blocks(lamps, lone, probes, some, lit):
        blocks.append(block)
        yield
    sky = shown_sky = np.ones(len(some), np.float32)
    if shade and any(lamp.casts_shadows for lamp in lamps):
        yield from transport.cast_shadows(blocks, lamps, some, shade.sight, shade.obstacles)
    if shade and ambient.any():
        sky, shown_sky = yield from shade.sight.of_sky(shade.obstacles, some, shade.occlusion)

    goal, crowdings = _goal(lamps, blocks, ambient, sky, shown_sky, weights)

    # In reaches, all lamps have attenuations of like size.
    units = reaches[:, np.newaxis] ** (0, 0, 0, 0, 1, 2)
    alone = np.abs([(*light.diffuse[:3], *_falloff(light)) for light in lone]) * units
    off, brightest = errors(blocks, goal, alone.astype(np.float32))
    shone_on = weights * brightest / (weights @ brightest + TINY)
    on_a_level = 1 if len(lamps) + ambient.any() > 1 else _ramp(float(shone_on @ off), LONE_ERRORS)
    need = max(
        _ramp(float(shone_on @ crowdings), CROWDINGS), _ramp(probes.area, LEVEL_AREAS) * on_a_level
    )
    if not need:
        return Balanced(list(lone))
    start = alone + np.outer(fades[:, 1], CROWDED_START)
    rounds = (SHADED_LAMP_ROUNDS if shade else LAMP_ROUNDS) // len(lamps)
    rounds = min(max(rounds, FEWEST_ROUNDS), MOST_ROUNDS)
    values = yield from descend(blocks, goal, start.astype(np.float32), rounds)
    left = float(np.mean(weights * errors(blocks, goal, values)[0]))
    # A colour and its attenuation can be scaled together. A lamp's brightest channel stays as it
    # was, and so does a sun's kc.
    kept = np.where(local, alone[:, :3].argmax(axis=1), 3)[:, np.newaxis]
    values = values * np.take_along_axis(alone / (values + TINY), kept, axis=1)
    values = (alone + need * (values - alone)) / units
    values[~local, 3] = 1
    lights = [_with(*each) for each in zip(lone, values.tolist(), strict=True)]
    return Balanced(lights, left if probes.area > LEVEL_AREAS[0] else 0)


def _ramp(value: float, ends: tuple[float, float]) -> float:
    return float(np.interp(value, ends, (0, 1)))


def _goal(
    lamps: Sequence[Lamp],
    blocks: Sequence[Block],
    ambient: Floats,
    sky: Floats,
    shown_sky: Floats,
    weights: Floats,
) -> tuple[Goal, Floats]:
    """Also gives, for each probe, the share of all but its strongest lamp, as a display value.

    `sky` is the share of the ambient light that each probe gets, and `shown_sky` that in GL.
    """
    colors = np.array([lamp.color for lamp in lamps]) * [[lamp.diffuse_factor] for lamp in lamps]
    colors = np.abs(colors).astype(np.float32)
    direct, strongest = np.empty((len(sky), 3), np.float32), np.empty_like(sky)
    for rows, near, _, true, _ in blocks:
        direct[rows] = true @ colors[near]
        strongest[rows] = (true * colors[near].sum(axis=1)).max(axis=1)
    total, shown = direct + np.outer(sky, ambient), np.outer(shown_sky, srgb.encode(ambient))
    # Under a roof, GL's ambient light can be too bright already. The lamps must still show there.
    least = LEAST_SHOWN * (srgb.encode(direct + ambient) - srgb.encode(ambient)) + DIMMEST
    wanted = np.maximum(srgb.encode(total) - shown, least)
    goal = Goal(wanted, (WHITE - shown).clip(DIMMEST), weights[:, np.newaxis])
    return goal, np.sqrt(np.abs(1 - strongest / (total.sum(axis=1) + TINY)))


def _falloff(light: Light) -> tuple[float, float, float]:
    return light.constant_attenuation, light.linear_attenuation, light.quadratic_attenuation


def _with(lone: Light, values: Sequence[float]) -> Light:
    """The highlight changes as the diffuse colour does."""
    gains = [
        new / abs(old) if old else 0 for new, old in zip(values, lone.diffuse[:3], strict=False)
    ]
    diffuse, specular = (
        (*(gain * old for gain, old in zip(gains, color, strict=False)), 1.0)
        for color in (lone.diffuse, lone.specular)
    )
    kc, kl, kq = values[3:]
    return replace(
        lone,
        diffuse=diffuse,
        specular=specular,
        constant_attenuation=kc,
        linear_attenuation=kl,
        quadratic_attenuation=kq,
    )
