"""Auto mode: the GL light that looks most like a Blender light. See docs/mapping.md."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from ...core import Light, srgb
from ...core.state import BLACK, MAX_EXPONENT, NO_CONE
from ...core.validation import Doubles
from .. import compat
from ..settings import settings_of
from .nodes import ShaderReader

DISPLAY_GAMMA = 2.2
# The sRGB curve is a little flatter than a square root, which this share of constant makes up for.
CONSTANT_SHARE = 0.04


def auto_light(light: Any, scale: tuple[float, float] = (1.0, 1.0)) -> Light:
    """The light at the origin, shining along −Z. `scale` is its object's, in x and y."""
    power = _power(light, scale)
    if light.type == "SUN":
        return _colored(light, power / math.pi)
    peak = float(np.abs(power).max())
    # The distance at which a white matte patch that faces the light is exactly white.
    reach = math.sqrt(peak) / (math.pi if light.type == "AREA" else 2 * math.pi)
    constant, linear = _attenuation(reach, _radius(light, scale)) if peak else (1.0, 0.0)
    cutoff, exponent = NO_CONE, 0.0
    if light.type == "SPOT":
        cutoff = min(math.degrees(light.spot_size) / 2, 90)
        exponent = _spot_exponent(cutoff, light.spot_blend)
    elif light.type == "AREA":
        cutoff, exponent = 90.0, 1 / DISPLAY_GAMMA
    return _colored(
        light,
        power / (peak or 1),
        position=(0, 0, 0, 1),
        spot_cutoff=cutoff,
        spot_exponent=exponent,
        constant_attenuation=constant,
        linear_attenuation=linear,
    )


def light_notes(light: Any) -> list[str]:
    """What Auto mode cannot map."""
    if settings_of(light).mode != "AUTO":
        return []
    notes = ShaderReader(compat.node_tree(light)).notes
    if light.type == "AREA" and light.spread < math.radians(179):
        notes.append("GL has no beam spread")
    return notes


def _colored(light: Any, linear: Doubles, **fields: Any) -> Light:
    diffuse, specular = (
        (*srgb.encode(linear * factor), 1.0)
        for factor in (light.diffuse_factor, light.specular_factor)
    )
    return Light(BLACK, diffuse, specular, **fields)


def _power(light: Any, scale: tuple[float, float]) -> Doubles:
    power = light.energy * np.array(light.color) * compat.light_tint(light)
    shader = ShaderReader(compat.node_tree(light))
    if shader.lobes:
        power *= shader.total("emission")
    return power if compat.is_normalized(light) else power * _emitter_area(light, scale)


def _emitter_area(light: Any, scale: tuple[float, float]) -> float:
    if light.type == "SUN":
        return math.pi * math.sin(light.angle / 2) ** 2 or 1.0
    if light.type != "AREA":
        return 4 * math.pi * light.shadow_soft_size**2 or 4.0
    depth = light.size_y if light.shape in ("RECTANGLE", "ELLIPSE") else light.size
    fill = math.pi / 4 if light.shape in ("DISK", "ELLIPSE") else 1
    return light.size * depth * fill * abs(scale[0] * scale[1])


def _radius(light: Any, scale: tuple[float, float]) -> float:
    """R of the falloff 1 / (d² + R²)."""
    if light.type == "AREA":
        return math.sqrt(_emitter_area(light, scale) / math.pi)
    return light.shadow_soft_size if light.use_soft_falloff else 0.0


def _attenuation(reach: float, radius: float) -> tuple[float, float]:
    """kc and kl. In display values the falloff is near reach / hypot(d, radius).

    Its reciprocal is replaced by a line across the distances where the light is visible.
    """
    near = max(0.8 * reach, radius)
    near, far = math.sqrt(max(near**2 - radius**2, (0.4 * radius) ** 2)), 3 * near
    slope = (math.hypot(far, radius) - math.hypot(near, radius)) / (far - near)
    # Halfway between the chord and the tangent of the same slope.
    offset = (
        math.hypot(near, radius) - slope * near + radius * math.sqrt(max(1 - slope**2, 0))
    ) / 2
    offset = max(offset, 0)
    rest = (1 - CONSTANT_SHARE) / reach
    return CONSTANT_SHARE + rest * offset, rest * slope


@functools.lru_cache(maxsize=256)
def _spot_exponent(cutoff: float, blend: float) -> float:
    """The exponent that fits Blender's smooth edge best, by least squares over the cone."""
    if blend == 0:
        return 0.0
    across = (np.arange(32) + 0.5) / 32  # even steps in the cosine are even steps in solid angle
    edge = math.cos(math.radians(cutoff))
    t = np.minimum(across / blend, 1)
    wanted = srgb.encode(t * t * (3 - 2 * t))
    exponents = np.append(0, np.geomspace(0.01, MAX_EXPONENT, 400))
    tried = (edge + (1 - edge) * across) ** exponents[:, np.newaxis]
    return float(exponents[((tried - wanted) ** 2).sum(axis=1).argmin()].clip(0, MAX_EXPONENT))
