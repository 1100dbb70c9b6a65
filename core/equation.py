"""The lighting equation of the OpenGL 2.1 specification, section 2.14.1.

    colour = emission + model.ambient · material.ambient
           + Σ att · spot · (  light.ambient                                  · material.ambient
                             + light.diffuse  · max(n·l, 0)                   · material.diffuse
                             + light.specular · [n·l > 0] max(n·h, 0)^shininess · material.specular)

Everything here works on one block of B vertices in eye space. A vector or colour is a float32
array of shape (3, B), or (3, 1) if all vertices share it, so that numpy runs along whole rows.
A scalar is (B,) or (1,). Inputs are trusted, and callers silence numpy's warnings.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .state import NO_CONE, Light, SpecularModel
from .validation import FLOAT32_MAX, Floats

ONE = np.ones(1, np.float32)
INFINITE_VIEWER = np.array([[0], [0], [1]], np.float32)

# Floors for divisors: far below any real value, yet their reciprocals cannot overflow a product.
SHORTEST_LENGTH = np.float32(1e-19)
SMALLEST_DIVISOR = np.float32(1e-12)


class Vertices(NamedTuple):
    position: Floats
    n: Floats  # the normal, as given
    v: Floats  # the unit vector towards the viewer
    shininess: Floats


class Incoming(NamedTuple):
    """Σ over the lights of what each material colour is multiplied by."""

    ambient: Floats
    diffuse: Floats
    specular: Floats


def column(values: Sequence[float]) -> Floats:
    """The first three of `values`, as a vector that all vertices share."""
    return np.array(values[:3], np.float32).reshape(3, 1)


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("i...,i...->...", a, b)


def length(vector: Floats) -> Floats:
    return np.sqrt(dot(vector, vector) + SHORTEST_LENGTH**2)


def power(base: Floats, exponent: Floats) -> Floats:
    """max(base, 0)^exponent, with GL's 0⁰ = 1. Ten times as fast as np.power."""
    # fmax also turns the NaN of a negative base into the logarithm of zero.
    result = np.fmax(np.log(base), np.float32(-1e30)) * exponent
    # The limits keep denormals, which are slow, and infinities out of the sums.
    return np.exp(result.clip(np.float32(-60), np.float32(30), out=result), out=result)


def to_viewer(position: Floats, local_viewer: bool) -> Floats:
    """v: the unit vector towards the eye.

    It is NaN for a vertex at the eye, which `power` turns into no highlight, as in Mesa.
    """
    return position * (-1 / np.sqrt(dot(position, position))) if local_viewer else INFINITE_VIEWER


def to_light(light: Light, position: Floats) -> tuple[Floats, Floats | None]:
    """l, the unit vector towards the light, and the distance d, which a directional light lacks."""
    *xyz, w = light.position
    if w == 0:
        return _unit_column(xyz), None
    limit = FLOAT32_MAX**0.5 / 2  # a tiny w must not put the light beyond where d² overflows
    l = column([min(max(value / w, -limit), limit) for value in xyz]) - position
    d = length(l)
    l *= 1 / d
    return l, d


def _unit_column(values: Sequence[float]) -> Floats:
    size = math.hypot(*values) or 1.0
    return column([value / size for value in values])


def attenuation(light: Light, d: Floats | None) -> Floats:
    """att = 1 / (kc + kl·d + kq·d²)"""
    if d is None:
        return ONE
    kc = max(np.float32(light.constant_attenuation), SMALLEST_DIVISOR)
    kl, kq = np.float32(light.linear_attenuation), np.float32(light.quadratic_attenuation)
    if kq:
        return 1 / ((kq * d + kl) * d + kc)
    return 1 / (kl * d + kc) if kl else ONE / kc


def spot(light: Light, l: Floats) -> Floats:
    """spot = (−l·s)^exponent inside the cone, and 0 outside it."""
    if light.spot_cutoff == NO_CONE:
        return ONE
    cosine = dot(l, -_unit_column(light.spot_direction))
    inside = cosine >= np.float32(math.sin(math.radians(90 - light.spot_cutoff)))
    if not inside.any():
        return 0 * ONE
    return power(cosine, ONE * np.float32(light.spot_exponent)) * inside


def highlight_cosine(at: Vertices, l: Floats, n_dot_l: Floats, model: SpecularModel) -> Floats:
    """GL's n·h with h = unit(l + v), or Phong's original r·v with r = 2(n·l)n − l."""
    if model == "reflection":
        return dot(2 * n_dot_l * at.n - l, at.v)
    h = l + at.v
    return dot(at.n, h) / length(h)


def incoming_light(
    at: Vertices,
    lights: Sequence[Light],
    specular_model: SpecularModel | None,
    visibility: Floats | None = None,
) -> Incoming:
    """Sum the lights. Without a `specular_model`, the specular sum stays zero.

    `visibility` has a row for each light, and scales its diffuse and specular terms.
    """
    ambient, diffuse, specular = np.zeros((3, *at.n.shape), np.float32)
    for index, light in enumerate(lights):
        l, d = to_light(light, at.position)
        cone = spot(light, l)
        if not cone.any():
            continue
        strength = attenuation(light, d) * cone
        _add(ambient, light.ambient, strength)

        n_dot_l = dot(at.n, l)
        facing = n_dot_l > 0
        if not facing.any():
            continue
        strength = strength * facing
        if visibility is not None:
            strength *= visibility[index]
        _add(diffuse, light.diffuse, strength * n_dot_l)

        if specular_model and any(light.specular[:3]):
            cosine = highlight_cosine(at, l, n_dot_l, specular_model)
            _add(specular, light.specular, strength * power(cosine, at.shininess))
    return Incoming(ambient, diffuse, specular)


def _add(total: Floats, color: Sequence[float], weight: Floats) -> None:
    if any(color[:3]):
        total += column(color) * weight
