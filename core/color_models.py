"""RGB to and from CMY, CMYK and HSV. Colours lie along the last axis; all values are 0..1."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from . import validation
from .validation import Doubles

__all__ = ["cmy_to_rgb", "cmyk_to_rgb", "hsv_to_rgb", "rgb_to_cmy", "rgb_to_cmyk", "rgb_to_hsv"]


def rgb_to_cmy(rgb: ArrayLike) -> Doubles:
    return 1 - _checked("rgb", rgb, 3)


def cmy_to_rgb(cmy: ArrayLike) -> Doubles:
    return 1 - _checked("cmy", cmy, 3)


def rgb_to_cmyk(rgb: ArrayLike) -> Doubles:
    """Black takes over the grey part, and C, M and Y are fractions of what it leaves."""
    rgb = _checked("rgb", rgb, 3)
    brightest = rgb.max(axis=-1, keepdims=True)
    return np.concatenate([_ratio(brightest - rgb, brightest), 1 - brightest], axis=-1)


def cmyk_to_rgb(cmyk: ArrayLike) -> Doubles:
    cmyk = _checked("cmyk", cmyk, 4)
    return (1 - cmyk[..., :3]) * (1 - cmyk[..., 3:])


def rgb_to_hsv(rgb: ArrayLike) -> Doubles:
    """Hue is a fraction of a turn from red, and 0 for greys."""
    rgb = _checked("rgb", rgb, 3)
    r, g, b = np.moveaxis(rgb, -1, 0)
    value = rgb.max(axis=-1)
    chroma = value - rgb.min(axis=-1)
    strongest = rgb.argmax(axis=-1)
    sixths = 2 * strongest + _ratio(np.choose(strongest, [g - b, b - r, r - g]), chroma)
    return np.stack([sixths / 6 % 1, _ratio(chroma, value), value], axis=-1)


def hsv_to_rgb(hsv: ArrayLike) -> Doubles:
    hue, saturation, value = np.split(_checked("hsv", hsv, 3), 3, axis=-1)
    sixths_from_primary = np.abs((6 * hue - [0, 2, 4] + 3) % 6 - 3)
    return value * (1 - saturation * np.clip(sixths_from_primary - 1, 0, 1))


def _ratio(part: Doubles, whole: Doubles) -> Doubles:
    return part / np.where(whole == 0, 1, whole)


def _checked(name: str, colors: ArrayLike, channels: int) -> Doubles:
    result = validation.array(name, colors, (*np.shape(colors)[:-1], channels)).astype(np.float64)
    for extreme in (result.min(initial=0), result.max(initial=0)):
        validation.number(name, extreme, 0, 1)
    return result
