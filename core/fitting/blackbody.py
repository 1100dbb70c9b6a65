"""The colour of a glowing body."""

from __future__ import annotations

import numpy as np

from ..validation import Doubles

XYZ_TO_REC709 = np.array(
    [(3.2406, -1.5372, -0.4986), (-0.9689, 1.8758, 0.0415), (0.0557, -0.2040, 1.0570)]
)
# Krystek's fit of the CIE 1960 chromaticity: a quotient of polynomials in T, for u and for v.
_LOCUS = (
    ((1.28641212e-7, 1.54118254e-4, 0.860117757), (7.08145163e-7, 8.42420235e-4, 1)),
    ((4.20481691e-8, 4.22806245e-5, 0.317398726), (1.61456053e-7, -2.89741816e-5, 1)),
)


def blackbody(kelvins: Doubles) -> Doubles:
    """(..., 1) temperatures to linear Rec.709 of luminance 1, over the range that Blender has."""
    kelvins = np.clip(kelvins, 800, 12_000)
    u, v = (np.polyval(above, kelvins) / np.polyval(below, kelvins) for above, below in _LOCUS)
    xyz = np.concatenate([3 * u, 2 * v, 4 - u - 10 * v], axis=-1) / (2 * v)
    return np.maximum(xyz @ XYZ_TO_REC709.T, 0)
