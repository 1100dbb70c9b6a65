"""Fits all lamps together, for the display space.

Light adds up in linear values, but classic GL adds display values, so lights that are each right
alone are far too bright together. Here, colours and attenuations are fitted so that GL's sum at
the probes is the display value of the true sum. Suns also answer for places far from any lamp.
Each round scales a value by the ratio of wanted to given light where it counts. A fixed
number of such rounds keeps all values positive, and smooth in the lamps' positions.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import srgb
from ..state import Light, Vector
from ..validation import Doubles, Floats, Ints
from ..work import Work
from . import probes
from .lamps import Lamp, lone_light
from .probes import Probes

ROUNDS, SUN_ROUNDS = 8, 24
HASTE = 8.0  # a factor on each change to an attenuation, which would otherwise settle slowly
CROWDED_START = (0.23, 0.0, 0.3)  # added to kc, kl and kq, in reaches; a zero would stay zero
SMALL_ERROR = 0.07  # larger errors count by their size, and smaller ones by their square
OPEN_GROUND = 1.0  # places far from any lamp count as much as the surroundings of so many lamps
PAST_WHITE = 1.6
CROWDED = 0.2  # the share of a lamp's own light that others must hide for the fit to count in full
PROBES, FEWEST_EACH, MOST_EACH = 2400, 12, 120
LAMPS_AT_ONCE = 16  # the pairs of their probes then stay in the processor's cache
NEIGHBOURS = 256  # lamps beyond these add as little to the true light as to GL's
FITS_KEPT = 8
TINY = 1e-9


_latest: dict[object, tuple[Light, ...]] = {}


def balanced(lamps: tuple[Lamp, ...], ambient: Vector, occlusion: float = 0) -> tuple[Light, ...]:
    """A light for each lamp, to go with the display value of this linear ambient light.

    `occlusion` is the distance within which faces will block the ambient light.
    """
    work = balancing(lamps, ambient, occlusion)
    while True:
        try:
            next(work)
        except StopIteration as stop:
            return stop.value


def balancing(
    lamps: tuple[Lamp, ...], ambient: Vector, occlusion: float
) -> Work[tuple[Light, ...]]:
    """`balanced` in steps. The latest results are kept."""
    if (lights := _latest.get(key := (lamps, ambient, occlusion))) is None:
        lights = yield from _fit(lamps, ambient, occlusion)
        if len(_latest) >= FITS_KEPT:
            del _latest[next(iter(_latest))]
        _latest[key] = lights
    return lights


def _fit(lamps: tuple[Lamp, ...], ambient: Vector, occlusion: float) -> Work[tuple[Light, ...]]:
    lights = [lone_light(lamp, "display") for lamp in lamps]
    # A lamp that takes light away is fitted as one that gives as much. One that does both is not.
    signs = [np.sign(np.multiply(lamp.color, lamp.diffuse_factor)) for lamp in lamps]
    shining = [at for at, each in enumerate(signs) if each.any() and np.ptp(each) < 2]
    suns, local = ([at for at in shining if lamps[at].position[3] == w] for w in (0, 1))
    if len(shining) + any(ambient) < 2:
        return tuple(lights)
    sky = _Sky([lamps[at] for at in suns], np.maximum(ambient, 0), is_level=bool(local))
    if local:
        fitted = yield from _fit_local(
            [lamps[at] for at in local], [lights[at] for at in local], sky, occlusion
        )
        for at, light in zip(local, fitted, strict=True):
            lights[at] = light
    for at, color in zip(suns, sky.colors, strict=True):
        lights[at] = _with(lights[at], color)
    return tuple(lights)


def _given(lamp: Lamp) -> Doubles:
    return np.abs(np.multiply(lamp.color, lamp.diffuse_factor))


def _with(lone: Light, diffuse: Doubles, **more: float) -> Light:
    """The highlight changes as the diffuse colour does."""
    specular = diffuse / np.maximum(np.abs(lone.diffuse[:3]), TINY) * lone.specular[:3]
    diffuse = np.copysign(diffuse, lone.diffuse[:3])
    return replace(
        lone, diffuse=(*diffuse.tolist(), 1.0), specular=(*specular.tolist(), 1.0), **more
    )


def _importance(light: Doubles) -> Doubles:
    """(P, 1). Where the true light is far past white, any sum that clips will do."""
    return 1 / (1 + (light.min(axis=1, keepdims=True) / PAST_WHITE) ** 4)


def _crowding(own: Doubles, total: Doubles, weights: NDArray[Any]) -> Doubles:
    """0 for a lamp that is alone, and 1 once other light hides a fair part of its own.

    `own` and `total` are (lamps, probes, 3).
    """
    added = srgb.encode(total) - srgb.encode(np.maximum(total - own, 0))
    alone, shown = ((each.sum(axis=2) * weights).sum(axis=1) for each in (srgb.encode(own), added))
    return np.clip((1 - shown / (alone + TINY)) / CROWDED, 0, 1)[:, np.newaxis]


class _Sky:
    """The ambient light and the suns. Their `colors` start as those for ground far from lamps."""

    def __init__(self, suns: Sequence[Lamp], ambient: Doubles, is_level: bool) -> None:
        self.ambient = ambient
        self._towards = np.array([sun.position[:3] for sun in suns]).reshape(-1, 3)
        self.true = np.array([_given(sun) for sun in suns]).reshape(-1, 3)
        self._casting = np.array([sun.casts_shadows for sun in suns], bool)
        self.colors = lone = srgb.encode(self.true)
        normals, self._weights = probes.sunlit_normals(is_level)
        self._cosines = np.maximum(normals @ self._towards.T, 0)
        total = ambient + self._cosines @ self.true
        self._wanted = srgb.encode(total) - srgb.encode(ambient)
        for _ in range(SUN_ROUNDS):
            self.improve(np.zeros((len(suns), 6)))
        if not is_level:
            own = self._cosines.T[..., np.newaxis] * self.true[:, np.newaxis]
            self.colors = lone + _crowding(own, total, self._weights) * (self.colors - lone)

    def cosines_at(self, points: Probes) -> Doubles:
        """(P, suns), and 0 in shadow."""
        reached = points.outdoors[:, np.newaxis] | ~self._casting
        return np.maximum(points.normals @ self._towards.T, 0) * reached

    def improve(self, near_lamps: Doubles) -> None:
        """One round. `near_lamps` has each sun's wanted and given light at the lamps' probes."""
        weights = OPEN_GROUND * self._weights[:, np.newaxis]
        sums = self._cosines.T @ _pulls(weights, self._wanted, self._cosines @ self.colors)
        sums += near_lamps + TINY
        self.colors = self.colors * sums[:, :3] / sums[:, 3:]


def _pulls(weights: NDArray[Any], wanted: NDArray[Any], given: NDArray[Any]) -> NDArray[Any]:
    """(P, 6): the wanted and the given light, each by how much the probe counts."""
    pull = weights / (np.abs(given - wanted) + SMALL_ERROR)
    return np.hstack([pull * wanted, pull * given])


class _Pairs(NamedTuple):
    """A row for each of some probes, and a column for each lamp near them."""

    rows: Ints
    columns: Ints
    u: Floats  # the distance, in the lamp's reaches
    true: Floats  # the share of the lamp's linear light that arrives
    unfaded: Floats  # GL's n·l times its spot factor


def _clusters(places: Doubles, members: Ints) -> Iterator[Ints]:
    """Small groups of lamps that lie near each other."""
    if len(members) <= LAMPS_AT_ONCE:
        yield members
        return
    longest = np.ptp(places[members], axis=0).argmax()
    for half in np.array_split(members[places[members, longest].argsort(kind="stable")], 2):
        yield from _clusters(places, half)


def _pairs(lamps: Sequence[Lamp], lights: Sequence[Light], points: Probes) -> Iterator[_Pairs]:
    places = np.array([lamp.position[:3] for lamp in lamps])
    reaches = np.array([lamp.reach for lamp in lamps], np.float32)
    falloffs = np.array([lamp.falloff for lamp in lamps], np.float32)
    casting = np.array([lamp.casts_shadows for lamp in lamps], np.float32)
    has_cone = np.array([lamp.cone is not None for lamp in lamps])
    axes = np.array([lamp.direction for lamp in lamps], np.float64)
    edges = np.cos(np.radians([light.spot_cutoff for light in lights]))
    exponents = np.array([light.spot_exponent for light in lights])
    for members in _clusters(places, np.arange(len(lamps))):
        # Relative to a lamp, so that a level far from the origin keeps its digits.
        origin, rows = places[members[0]], np.flatnonzero(np.isin(points.owners, members))
        apart = _squared_distances(places[members] - origin, places - origin)
        remoteness = apart.min(axis=0) / reaches**2
        remoteness[members] = -1
        near = np.sort(remoteness.argsort(kind="stable")[:NEIGHBOURS])
        here, there = points.positions[rows] - origin, places[near] - origin
        normals = points.normals[rows]
        # No surface is quite at a lamp, which also keeps a probe that passes one harmless.
        d = np.sqrt(_squared_distances(here, there) + (0.1 * reaches[near]) ** 2)
        facing = normals @ there.T - (normals * here).sum(axis=1, keepdims=True)
        unfaded = np.maximum(facing.astype(np.float32), 0) / d
        if casting.any():
            walls = _squared_distances(places[points.owners[rows]] - origin, there)
            walls /= points.rooms[rows, np.newaxis] ** 2
            unfaded /= 1 + casting[near] * walls * walls
        kc, kl, kq = falloffs[near].T.copy()
        true = unfaded / (kc + d * (kl + d * kq))
        if len(cones := np.flatnonzero(has_cone[near])):
            axis, edge = axes[near[cones]], edges[near[cones]]
            cosines = (here @ axis.T - (there[cones] * axis).sum(axis=1)) / d[:, cones]
            # A soft edge, or values would jump as a probe crosses it.
            inside = np.clip((cosines - edge) / (0.3 * (1 - edge) + TINY) + 0.5, 0, 1)
            spot = np.clip(cosines, TINY, 1) ** exponents[near[cones]]
            unfaded[:, cones] *= inside * spot
            true[:, cones] *= inside * srgb.decode(spot)
        yield _Pairs(rows, near, d / reaches[near], true, unfaded)


def _squared_distances(a: Doubles, b: Doubles) -> Floats:
    squares = (a * a).sum(axis=1, keepdims=True) + (b * b).sum(axis=1) - 2 * a @ b.T
    return np.maximum(squares.astype(np.float32), 0)


def _fit_local(
    lamps: Sequence[Lamp], lone: Sequence[Light], sky: _Sky, occlusion: float
) -> Work[list[Light]]:
    count = len(lamps)
    yield
    points = probes.around(lamps, min(max(PROBES // count, FEWEST_EACH), MOST_EACH))
    pairs = []
    for some in _pairs(lamps, lone, points):
        pairs.append(some)
        yield
    true_colors = np.array([_given(lamp) for lamp in lamps], np.float32)
    sunlit = sky.cosines_at(points)
    openness = probes.openness(points, occlusion)[:, np.newaxis]
    total = openness * sky.ambient + sunlit @ sky.true
    own, weights = np.empty_like(total), points.weights * count / points.weights.sum()
    for rows, near, u, true, _ in pairs:
        owners = np.arange(len(rows)), np.searchsorted(near, points.owners[rows])
        total[rows] += true @ true_colors[near]
        own[rows] = true[owners][:, np.newaxis] * true_colors[points.owners[rows]]
        # Where other lamps are nearer, their own probes stand for the place.
        nearness = 1 / (1 + u * u)
        weights[rows] *= (nearness[owners] / nearness.sum(axis=1)) ** 0.6
    wanted = np.clip(
        srgb.encode(total) - openness * srgb.encode(sky.ambient), 1e-4, PAST_WHITE
    ).astype(np.float32)
    weights = (weights[:, np.newaxis] * _importance(total)).astype(np.float32)

    # In reaches, all lamps have attenuations of like size.
    units = np.array([lamp.reach for lamp in lamps])[:, np.newaxis] ** (0, 1, 2)
    lone_colors = np.abs([light.diffuse[:3] for light in lone])
    lone_falloffs = units * [
        (light.constant_attenuation, light.linear_attenuation, light.quadratic_attenuation)
        for light in lone
    ]
    inverse_square = np.array([[lamp.falloff[2] > 0] for lamp in lamps])
    colors = lone_colors.astype(np.float32)
    falloffs = (lone_falloffs + inverse_square * CROWDED_START).astype(np.float32)
    for _ in range(ROUNDS):
        yield
        # For the colours and for each of kc, kl and kq: the wanted light, then the given.
        sums = np.full((4, count, 6), TINY, np.float32)
        from_suns, for_suns = (sunlit @ sky.colors).astype(np.float32), np.zeros((len(sky.true), 6))
        for rows, near, u, _, unfaded in pairs:
            kc, kl, kq = falloffs[near].T.copy()
            divisor = u * kq  # step by step, since new arrays would take half of the time
            divisor += kl
            divisor *= u
            divisor += kc
            share = unfaded / divisor
            both = _pulls(weights[rows], wanted[rows], share @ colors[near] + from_suns[rows])
            for_suns += sunlit[rows].T @ both
            sums[0, near] += share.T @ both
            share /= divisor
            for power in range(3):
                sums[1 + power, near] += (np.multiply(share, u, share) if power else share).T @ both
        sky.improve(for_suns)
        gains = sums[0, :, :3] / sums[0, :, 3:]
        colors *= gains
        # What the change of colour has mended already does not count again.
        wanted_there = (sums[1:, :, :3] * colors).sum(axis=2)
        given_there = (sums[1:, :, 3:] * colors * gains).sum(axis=2)
        excess = np.log(given_there + TINY) - np.log(wanted_there + TINY)
        falloffs *= np.exp(np.tanh(HASTE * excess.T))

    by_lamp = (count, -1, 3)
    crowding = _crowding(own.reshape(by_lamp), total.reshape(by_lamp), weights.reshape(count, -1))
    # A colour and its attenuation can be scaled together; the brightest channel stays as it was.
    scales = lone_colors.max(axis=1, keepdims=True) / (colors.max(axis=1, keepdims=True) + TINY)
    colors = lone_colors + crowding * (colors * scales - lone_colors)
    falloffs = (lone_falloffs + crowding * (falloffs * scales - lone_falloffs)) / units
    return [
        _with(
            light, color, constant_attenuation=kc, linear_attenuation=kl, quadratic_attenuation=kq
        )
        for light, color, (kc, kl, kq) in zip(lone, colors, falloffs.tolist(), strict=True)
    ]
