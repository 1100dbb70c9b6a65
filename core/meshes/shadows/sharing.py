"""Hard shadows from many lamps with few rays. The fainter the light, the more of it a ray tests.

Within a tile, faint lamps that stand near each other form a bundle; a brighter lamp is a bundle
by itself. A few spots try each bundle, as many as its light is worth. If they agree, the whole
tile has their answer. If not, every spot casts a ray of its own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...validation import Doubles, Floats, Ints
from .grouping import GOLDEN, clusters, runs, slices
from .lamps import Lamps
from .obstacles import Obstacles
from .rays import Work
from .spots import Spots
from .tiles import TILE_SIZE, Tiles
from .visibility import LIT, Shares, Visibility, as_shares

FEW_LAMPS = 8  # a scene with no more gets every ray
# These are display values, by the bound of `Lamps.most_light`.
BUNDLE_LIGHT = 2 / 255  # the light of a bundle of faint lamps
LIGHT_PER_RAY = 40 / 255  # summed over the spots that one ray stands for
FEWEST_TRIES = 3
CLOSER_LOOK = 4  # times as many tries, in a tile where some have disagreed
DRAWS = 3  # of a lamp from a bundle, until the spot faces one
CELLS_PER_STEP = 200_000
RAYS_PER_STEP = 100_000


class _Bundles(NamedTuple):
    """The cells, which are pairs of a tile and a lamp that can reach it, in runs."""

    tiles: Ints  # (B,)
    starts: Ints  # (B + 1,): each bundle's first cell
    lamps: Ints  # (cells,)
    before: Doubles  # (cells + 1,): the light of all earlier cells


def hard_shadows(
    spots: Spots, tiles: Tiles, lamps: Lamps, obstacles: Obstacles, share: bool
) -> Work[Visibility]:
    lamps = lamps.part(np.concatenate(list(clusters(lamps.positions, 1))))
    parts = []
    for step in slices(len(tiles), max(CELLS_PER_STEP // len(lamps), 1)):
        bundles = _bundled(lamps.most_light(tiles, step), step.start, share)
        trial = _Trial(spots, tiles, lamps, obstacles, bundles)
        for done in trial.run(share):
            yield done and (step.start + done * (step.stop - step.start)) / len(tiles)
        parts.append(trial.result())
    return Visibility.merged(parts)


def _bundled(light: Floats, first_tile: int, share: bool) -> _Bundles:
    tiles, lamps = np.nonzero(light)
    own = light[tiles, lamps]
    is_alone = own >= (BUNDLE_LIGHT if share else 0)
    before = np.concatenate([[0], np.cumsum(own, dtype=np.float64)])
    steps = (np.cumsum(light, axis=1) // BUNDLE_LIGHT)[tiles, lamps]
    begins = is_alone | np.roll(is_alone, 1)
    begins |= (np.diff(tiles, prepend=-1) != 0) | (np.diff(steps, prepend=-1) != 0)
    starts = np.flatnonzero(begins)
    return _Bundles(first_tile + tiles[starts], np.append(starts, len(own)), lamps, before)


class _Trial:
    """Finds the pattern of each bundle."""

    def __init__(
        self, spots: Spots, tiles: Tiles, lamps: Lamps, obstacles: Obstacles, bundles: _Bundles
    ) -> None:
        self._spots, self._tiles, self._lamps, self._obstacles = spots, tiles, lamps, obstacles
        self._bundles = bundles
        self._light = np.diff(bundles.before[bundles.starts])
        self._patterns = np.zeros((len(bundles.tiles), TILE_SIZE), np.uint8)

    def run(self, share: bool) -> Work[None]:
        tiles, counts = self._bundles.tiles, self._tiles.counts[self._bundles.tiles]
        is_settled = np.zeros(len(tiles), bool)
        if share:
            tries = np.maximum(np.ceil(counts * self._light / LIGHT_PER_RAY), FEWEST_TRIES)
            tried = np.flatnonzero(2 * tries < counts)
            is_settled[tried] = yield from self._agree(tried, tries, 0)
            yield 0.4
            # What hides one faint lamp from part of a tile may well hide others.
            again = np.flatnonzero(is_settled & np.isin(tiles, tiles[tried[~is_settled[tried]]]))
            first = self._patterns[again, 0]
            agree = yield from self._agree(again, np.minimum(CLOSER_LOOK * tries, counts), 0.5)
            is_settled[again] = agree & (self._patterns[again, 0] == first)
        rest = np.flatnonzero(~is_settled)
        for step in slices(len(rest), RAYS_PER_STEP // TILE_SIZE):
            yield (share + step.start / len(rest)) / (share + 1)
            owners, seats = runs(counts[rest[step]])
            bundles = rest[step][owners]
            shares = yield from self._cast(bundles, seats)
            # Spots that face away show none of the light, so any value will do for them.
            is_lit = np.bincount(owners, (shares >= 0) & (shares < LIT)) == 0
            is_lit &= np.bincount(owners, shares == LIT) > 0
            self._patterns[rest[step]] = 0
            self._patterns[bundles, seats] = shares.clip(0)
            self._patterns[rest[step][is_lit]] = LIT

    def result(self) -> Visibility:
        is_even = (self._patterns == LIT).all(axis=1)
        is_mixed = ~is_even & self._patterns.any(axis=1)
        owners, _ = runs(np.diff(self._bundles.starts))
        cells = np.flatnonzero((is_even | is_mixed)[owners])
        patterns: Shares = np.insert(self._patterns[is_mixed], 0, LIT, axis=0)
        return Visibility(
            self._bundles.tiles[owners[cells]].astype(np.int32),
            self._lamps.indices[self._bundles.lamps[cells]].astype(np.int32),
            (np.cumsum(is_mixed, dtype=np.int32) * is_mixed)[owners[cells]],
            patterns,
        )

    def _agree(self, some: Ints, tries: Floats, shift: float) -> Work[Ints]:
        """Whether the tries of each bundle are all lit or all dark, which its pattern then is."""
        counts = tries[some].astype(np.intp)
        agree = np.zeros(len(some), bool)
        parts = np.cumsum(counts) // RAYS_PER_STEP
        for step in np.split(np.arange(len(some)), np.flatnonzero(np.diff(parts)) + 1):
            owners, turns = runs(counts[step])
            bundles = some[step][owners]
            along = (turns + (bundles * GOLDEN + shift) % 1) / counts[step][owners]
            seats = (along * self._tiles.counts[self._bundles.tiles[bundles]]).astype(np.intp)
            shares = yield from self._cast(bundles, seats)
            cast, dark, lit = (
                np.bincount(owners, each) for each in (shares >= 0, shares == 0, shares == LIT)
            )
            agree[step] = (2 * cast > counts[step]) & ((dark == cast) | (lit == cast))
            self._patterns[some[step]] = np.where(lit == cast, LIT, 0)[:, np.newaxis]
        return agree

    def _cast(self, bundles: Ints, seats: Ints) -> Work[Ints]:
        """The share that each seat sees of a lamp of its bundle, or -1 if it faces away."""
        tiles, starts, lamps, before = self._bundles
        spots = self._tiles.seats[tiles[bundles], seats]
        cells, is_mixed = starts[bundles], starts[bundles + 1] > starts[bundles] + 1
        some = np.flatnonzero(is_mixed)
        for draw in range(DRAWS):
            # A lamp is drawn as often as its part in the bundle's light.
            own = bundles[some]
            along = (seats[some] * GOLDEN + own * 2**0.5 + draw / DRAWS) % 1
            drawn = np.searchsorted(before, before[starts[own]] + along * self._light[own], "right")
            cells[some] = (drawn - 1).clip(starts[own], starts[own + 1] - 1)
            some = some[~self._lamps.rays_from(self._spots, spots[some], lamps[cells[some]])[1]]
        rays, faces = self._lamps.rays_from(self._spots, spots, lamps[cells])
        some, shares = np.flatnonzero(faces), np.full(len(spots), -1, np.int16)
        linkings = self._lamps.linkings[lamps[cells[some]]]
        light = yield from self._obstacles.light_through(rays.part(some), linkings)
        shares[some] = as_shares(light)
        return shares
