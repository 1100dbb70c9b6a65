"""Looks at a finished bake, and says what would make it better."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core import Scene, Surface
from ...core.validation import Floats, Ints
from ..jobs.report import Report, control
from .options import BakeOptions

MUCH_CLIPPING = 0.25  # of the corners
MESHES_TRIED, CORNERS_TRIED = 256, 4096


def on_bake(
    scene: Scene, results: Sequence[tuple[Floats, Ints]], options: BakeOptions, report: Report
) -> None:
    """`results` has, for each mesh, its colours and which of them each corner shows."""
    stride = len(results) // MESHES_TRIED + 1
    some = zip(scene.meshes[::stride], results[::stride], strict=True)
    # What only glows, or is not lit at all, is often meant to be white.
    results = [result for mesh, result in some if any(map(_takes_light, mesh.surfaces))]
    step = max(sum(len(shown) for _, shown in results) // CORNERS_TRIED, 1) | 1
    tried = [colors[shown[::step]] for colors, shown in results]
    clipped = np.mean(np.concatenate(tried)[:, :3].max(axis=1) > 0.9999) if tried else 0
    if clipped > MUCH_CLIPPING:
        report.warn(
            f"{clipped:.0%} of the bake is brighter than a colour can be, and is clipped: "
            f"dim the lights, or lower {control('Output > Scale', '--scale')}"
        )


def _takes_light(surface: Surface) -> bool:
    return surface.lighting and any((*surface.front.diffuse[:3], *surface.front.ambient[:3]))
