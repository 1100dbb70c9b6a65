"""Gives lights an ambient term, where their diffuse one cannot follow the true light.

In display values, true light follows about 0.25 + 0.75 cos rather than the cosine. A light's
ambient term supplies that 0.25, but it also falls on faces that the light does not reach.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..validation import Doubles, Floats
from .descent import shares
from .goal import Goal
from .lamps import Lamp
from .transport import TINY, Block

MOST = 0.25  # of a light's colour
REACHED = (0.85, 0.95)  # a lamp with shadows must light so much of all that its ambient term would
GRAZING = 0.05  # the cosine from which a face counts as lit


def filled(
    blocks: Sequence[Block],
    flat: Sequence[Block],
    lamps: Sequence[Lamp],
    values: Floats,
    goal: Goal,
    wish: float,
) -> tuple[list[Block], Doubles]:
    """The blocks with some of each lamp's light as ambient light, and each lamp's share of that.

    `flat` are the same blocks without cosines or shadows. `wish` goes from 0 to 1.
    """
    sums = np.zeros((2, len(lamps)))
    for block, even in zip(blocks, flat, strict=True):
        reach = shares(even, values)[0]
        is_lit = np.minimum(block.unfaded / (GRAZING * even.unfaded + TINY), 1)
        sums[:, block.columns] += goal.weights[block.rows] @ np.array([reach * is_lit, reach])
    is_harmless = np.interp(sums[0] / (sums[1] + TINY), REACHED, (0, 1))
    fills = MOST * wish * np.where([lamp.casts_shadows for lamp in lamps], is_harmless, 1)
    result = []
    for block, even in zip(blocks, flat, strict=True):
        own = fills[block.columns].astype(np.float32)
        ambient = even.unfaded * goal.openness[block.rows, np.newaxis]
        result.append(block._replace(unfaded=block.unfaded + own * (ambient - block.unfaded)))
    return result, fills
