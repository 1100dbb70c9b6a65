"""Lights, materials, the lighting model and the switches."""

from __future__ import annotations

from collections.abc import Sized
from dataclasses import replace
from typing import Any, TypeVar

from .. import validation
from ..scene import Surface
from ..state import (
    BLACK,
    WHITE,
    ColorMaterial,
    ColorMaterialFace,
    ColorMaterialMode,
    Face,
    Light,
    LightModel,
    Material,
    Vector,
)
from .arguments import numbers, to_fractions
from .constants import Constants as GL
from .errors import GLError, describe, look_up
from .matrix_calls import MatrixCalls

State = TypeVar("State", Light, Material)

COLORS = ("ambient", "diffuse", "specular", "emission")
LIGHT_FIELDS = {getattr(GL, f"GL_{name.upper()}"): name for name in vars(Light())}
MATERIAL_FIELDS = {getattr(GL, f"GL_{name.upper()}"): name for name in vars(Material())}
MODEL_FIELDS = {
    GL.GL_LIGHT_MODEL_AMBIENT: "ambient",
    GL.GL_LIGHT_MODEL_LOCAL_VIEWER: "local_viewer",
    GL.GL_LIGHT_MODEL_TWO_SIDE: "two_side",
    GL.GL_LIGHT_MODEL_COLOR_CONTROL: "separate_specular",
}
COLOR_CONTROLS = {GL.GL_SINGLE_COLOR: False, GL.GL_SEPARATE_SPECULAR_COLOR: True}
FACES: dict[int, ColorMaterialFace] = {
    GL.GL_FRONT: "front",
    GL.GL_BACK: "back",
    GL.GL_FRONT_AND_BACK: "front_and_back",
}
TRACKING_MODES: dict[int, ColorMaterialMode] = {
    GL.GL_AMBIENT: "ambient",
    GL.GL_DIFFUSE: "diffuse",
    GL.GL_SPECULAR: "specular",
    GL.GL_EMISSION: "emission",
    GL.GL_AMBIENT_AND_DIFFUSE: "ambient_and_diffuse",
}
SWITCHES = (GL.GL_LIGHTING, GL.GL_COLOR_MATERIAL, GL.GL_NORMALIZE, GL.GL_RESCALE_NORMAL)
SWITCHES += (GL.GL_CULL_FACE, GL.GL_BLEND)
# These are remembered for glIsEnabled, and have no effect on a vertex's colour.
OTHER_SWITCHES = (
    *(GL.GL_ALPHA_TEST, GL.GL_AUTO_NORMAL, GL.GL_DEPTH_TEST, GL.GL_DITHER, GL.GL_FOG),
    *(GL.GL_LINE_SMOOTH, GL.GL_MULTISAMPLE, GL.GL_POINT_SMOOTH, GL.GL_POLYGON_OFFSET_FILL),
    *(GL.GL_POLYGON_SMOOTH, GL.GL_SCISSOR_TEST, GL.GL_STENCIL_TEST, GL.GL_TEXTURE_2D),
)


class LightingCalls(MatrixCalls):
    def __init__(self, max_lights: int) -> None:
        super().__init__()
        count = validation.whole_number("max_lights", max_lights, 1, 0x1000)
        unlit = Light(diffuse=BLACK, specular=BLACK)
        self._lights = {GL.GL_LIGHT0 + at: unlit if at else Light() for at in range(count)}
        self._placed_under_camera: dict[int, bool] = {}
        self._materials: dict[Face, Material] = {"front": Material(), "back": Material()}
        self._model = LightModel()
        self._color_material = ColorMaterial()
        self._color: Vector = WHITE
        self._shade_model = GL.GL_SMOOTH
        self._front_face = GL.GL_CCW
        self._enabled = dict.fromkeys([*SWITCHES, *OTHER_SWITCHES, *self._lights], False)
        self._enabled |= {GL.GL_DITHER: True, GL.GL_MULTISAMPLE: True}

    def glEnable(self, cap: int) -> None:
        self._switch("glEnable", cap, True)

    def glDisable(self, cap: int) -> None:
        self._switch("glDisable", cap, False)

    def glIsEnabled(self, cap: int) -> bool:
        self._outside_begin("glIsEnabled")
        return look_up("glIsEnabled", self._enabled, cap)

    def _switch(self, function: str, cap: int, on: bool) -> None:
        self._outside_begin(function)
        look_up(function, self._enabled, cap)
        if cap == GL.GL_COLOR_MATERIAL and not on:
            self._keep_tracked_colors()
        self._enabled[cap] = on

    def glShadeModel(self, mode: int) -> None:
        self._outside_begin("glShadeModel")
        self._shade_model = _one_of("glShadeModel", mode, GL.GL_FLAT, GL.GL_SMOOTH)

    def glFrontFace(self, mode: int) -> None:
        self._outside_begin("glFrontFace")
        self._front_face = _one_of("glFrontFace", mode, GL.GL_CW, GL.GL_CCW)

    def glLightf(self, light: int, pname: int, param: float) -> None:
        self._light("glLightf", light, pname, param)

    def glLighti(self, light: int, pname: int, param: int) -> None:
        self._light("glLighti", light, pname, param)

    def glLightfv(self, light: int, pname: int, params: Any) -> None:
        self._light("glLightfv", light, pname, params)

    def glLightiv(self, light: int, pname: int, params: Any) -> None:
        self._light("glLightiv", light, pname, params)

    glLight = glLightfv

    def _light(self, function: str, light: int, pname: int, params: Any) -> None:
        self._outside_begin(function)
        state = look_up(function, self._lights, light)
        name = look_up(function, LIGHT_FIELDS, pname)
        value = _value(function, pname, name, getattr(state, name), params)
        matrix, view = self._modelview
        if name in ("position", "spot_direction"):
            value = matrix[: len(value), : len(value)] @ value
        self._lights[light] = _changed(state, {name: value})
        if name == "position":
            self._placed_under_camera[light] = view is not None

    def glMaterialf(self, face: int, pname: int, param: float) -> None:
        self._material("glMaterialf", face, pname, param)

    def glMateriali(self, face: int, pname: int, param: int) -> None:
        self._material("glMateriali", face, pname, param)

    def glMaterialfv(self, face: int, pname: int, params: Any) -> None:
        self._material("glMaterialfv", face, pname, params)

    def glMaterialiv(self, face: int, pname: int, params: Any) -> None:
        self._material("glMaterialiv", face, pname, params)

    glMaterial = glMaterialfv

    def _material(self, function: str, face: int, pname: int, params: Any) -> None:
        sides = look_up(function, FACES, face)
        both = pname == GL.GL_AMBIENT_AND_DIFFUSE
        names = ["ambient", "diffuse"] if both else [look_up(function, MATERIAL_FIELDS, pname)]
        value = _value(
            function, pname, names[0], getattr(self._materials["front"], names[0]), params
        )
        for side, material in list(self._materials.items()):
            if side in sides:
                changes = {name: value for name in names if name not in self._tracked(side)}
                self._materials[side] = _changed(material, changes)

    def glLightModelf(self, pname: int, param: float) -> None:
        self._light_model("glLightModelf", pname, param)

    def glLightModeli(self, pname: int, param: int) -> None:
        self._light_model("glLightModeli", pname, param)

    def glLightModelfv(self, pname: int, params: Any) -> None:
        self._light_model("glLightModelfv", pname, params)

    def glLightModeliv(self, pname: int, params: Any) -> None:
        self._light_model("glLightModeliv", pname, params)

    def _light_model(self, function: str, pname: int, params: Any) -> None:
        self._outside_begin(function)
        name = look_up(function, MODEL_FIELDS, pname)
        value = _value(function, pname, name, getattr(self._model, name), params)
        if name == "separate_specular":
            value = look_up(function, COLOR_CONTROLS, int(value))
        self._model = replace(self._model, **{name: value if name == "ambient" else bool(value)})

    def glColorMaterial(self, face: int, mode: int) -> None:
        self._outside_begin("glColorMaterial")
        tracking = ColorMaterial(
            look_up("glColorMaterial", TRACKING_MODES, mode),
            look_up("glColorMaterial", FACES, face),
        )
        self._keep_tracked_colors()
        self._color_material = tracking

    # GL copies the current colour into the material at each glColor. Here the copy waits until
    # tracking ends or the material is read, so that a coloured mesh still has one material.

    def _tracked(self, side: Face) -> tuple[str, ...]:
        return self._color_material.tracked(side) if self._enabled[GL.GL_COLOR_MATERIAL] else ()

    def _material_in_effect(self, side: Face) -> Material:
        return replace(self._materials[side], **dict.fromkeys(self._tracked(side), self._color))

    def _keep_tracked_colors(self) -> None:
        self._materials = {side: self._material_in_effect(side) for side in self._materials}

    def _surface(self) -> Surface:
        front, back = self._materials.values()
        return Surface(
            "Material",
            front,
            None if back == front else back,
            self._color_material if self._enabled[GL.GL_COLOR_MATERIAL] else None,
            self._enabled[GL.GL_LIGHTING],
            cull_back=self._enabled[GL.GL_CULL_FACE],
        )


def _one_of(function: str, value: int, *allowed: int) -> int:
    return look_up(function, {each: each for each in allowed}, value)


def _value(function: str, pname: int, name: str, current: Any, params: Any) -> Any:
    """The new value of a field that now holds `current`."""
    if not isinstance(current, tuple):
        return numbers(function, params, 1)[0]
    if not function.endswith("v"):
        raise GLError("GL_INVALID_ENUM", f"{describe(pname)} needs {function}v, not {function}")
    if name not in COLORS:
        return numbers(function, params, len(current))
    # Many programs leave out the alpha that they never use.
    count = 3 if isinstance(params, Sized) and len(params) == 3 else 4
    return (*to_fractions(function, numbers(function, params, count), function[-2]), 1.0)[:4]


def _changed(state: State, changes: dict[str, Any]) -> State:
    try:
        return replace(state, **changes)
    except ValueError as error:
        raise GLError("GL_INVALID_VALUE", str(error)) from None
