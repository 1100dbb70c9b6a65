"""The state that decides which faces show, and how: culling, clipping, depth and blending."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..state import Face, Vector
from . import initial_state
from .arguments import numbers
from .constants import Constants as GL
from .errors import GLError, look_up, one_of
from .initial_state import named
from .lighting_calls import FACES, LightingCalls
from .list_calls import listed
from .recording import LINES, Omission, Raster

SIDES: tuple[Face, Face] = ("front", "back")
COMPARISONS = range(GL.GL_NEVER, GL.GL_ALWAYS + 1)
BY_ALPHA = GL.GL_SRC_ALPHA, GL.GL_ONE_MINUS_SRC_ALPHA
# What changes GL's picture while it is enabled, and has no place in a Scene.
OMISSIONS = {
    cap: Omission(text)
    for names, text in {
        "FOG": "Fog is left out",
        "TEXTURE_1D TEXTURE_2D TEXTURE_3D TEXTURE_CUBE_MAP": "Textures are left out",
        "STENCIL_TEST": "The stencil test is left out",
        "SCISSOR_TEST": "The scissor test is left out",
        "POLYGON_STIPPLE": "Polygon stipple is left out",
        "POLYGON_OFFSET_FILL": "Polygon offset is left out",
        "POLYGON_SMOOTH": "Polygon smoothing is left out",
        "COLOR_LOGIC_OP": "The logical operation on colours is left out",
    }.items()
    for cap in named(names)
}


class RasterCalls(LightingCalls):
    def __init__(self, max_lights: int) -> None:
        super().__init__(max_lights)
        self._values = dict(initial_state.VALUES)  # what glGet gives as it was set
        self._assumes_blend_func = True  # GL_BLEND alone means the usual blending by alpha
        self._clear_color: Vector = (0.0, 0.0, 0.0, 0.0)
        self._planes: dict[int, Vector] = {GL.GL_CLIP_PLANE0 + at: (0,) * 4 for at in range(6)}

    def _set(self, function: str, values: dict[int, Any]) -> None:
        self._outside_begin(function)
        self._values |= values

    @listed
    def glCullFace(self, mode: int) -> None:
        self._set("glCullFace", {GL.GL_CULL_FACE_MODE: one_of("glCullFace", mode, *FACES)})

    @listed
    def glPolygonMode(self, face: int, mode: int) -> None:
        sides = look_up("glPolygonMode", FACES, face)
        one_of("glPolygonMode", mode, GL.GL_POINT, GL.GL_LINE, GL.GL_FILL)
        old = zip(SIDES, self._values[GL.GL_POLYGON_MODE], strict=True)
        modes = tuple(mode if side in sides else kept for side, kept in old)
        self._set("glPolygonMode", {GL.GL_POLYGON_MODE: modes})

    @listed
    def glClipPlane(self, plane: int, equation: Any) -> None:
        self._outside_begin("glClipPlane")
        look_up("glClipPlane", self._planes, plane)
        in_eye_space = numbers("glClipPlane", equation, 4) @ np.linalg.pinv(self._modelview.matrix)
        self._planes[plane] = tuple(in_eye_space.tolist())

    def glGetClipPlane(self, plane: int) -> Any:
        self._outside_begin("glGetClipPlane")
        return np.array(look_up("glGetClipPlane", self._planes, plane), np.float64)

    @listed
    def glViewport(self, x: int, y: int, width: int, height: int) -> None:
        box = tuple(map(int, numbers("glViewport", (x, y, width, height), 4)))
        if min(box[2:]) < 0:
            raise GLError("GL_INVALID_VALUE", f"the viewport cannot be {width} by {height}")
        self._set("glViewport", {GL.GL_VIEWPORT: box})

    @listed
    def glDepthFunc(self, func: int) -> None:
        self._set("glDepthFunc", {GL.GL_DEPTH_FUNC: one_of("glDepthFunc", func, *COMPARISONS)})

    @listed
    def glDepthMask(self, flag: int) -> None:
        self._set("glDepthMask", {GL.GL_DEPTH_WRITEMASK: bool(flag)})

    @listed
    def glColorMask(self, red: int, green: int, blue: int, alpha: int) -> None:
        mask = tuple(map(bool, (red, green, blue, alpha)))
        self._set("glColorMask", {GL.GL_COLOR_WRITEMASK: mask})

    @listed
    def glBlendFunc(self, sfactor: int, dfactor: int) -> None:
        self._set("glBlendFunc", {GL.GL_BLEND_SRC: int(sfactor), GL.GL_BLEND_DST: int(dfactor)})
        self._assumes_blend_func = False

    @listed
    def glAlphaFunc(self, func: int, ref: float) -> None:
        one_of("glAlphaFunc", func, *COMPARISONS)
        ref = min(max(numbers("glAlphaFunc", ref, 1)[0], 0.0), 1.0)
        self._set("glAlphaFunc", {GL.GL_ALPHA_TEST_FUNC: func, GL.GL_ALPHA_TEST_REF: ref})

    @listed
    def glClearColor(self, red: float, green: float, blue: float, alpha: float) -> None:
        self._outside_begin("glClearColor")
        color = numbers("glClearColor", (red, green, blue, alpha), 4)
        self._clear_color = tuple(np.clip(color, 0, 1).tolist())

    def _hidden_sides(self) -> tuple[frozenset[Face], frozenset[Face]]:
        """The sides that are culled, and the others that are drawn only as lines or points."""
        mode = FACES[self._values[GL.GL_CULL_FACE_MODE]] if self._enabled[GL.GL_CULL_FACE] else ""
        culled = frozenset[Face](side for side in SIDES if side in mode)
        modes = zip(SIDES, self._values[GL.GL_POLYGON_MODE], strict=True)
        return culled, frozenset[Face](side for side, each in modes if each != GL.GL_FILL) - culled

    def _alpha_cutoff(self) -> float | None:
        function, ref = self._values[GL.GL_ALPHA_TEST_FUNC], self._values[GL.GL_ALPHA_TEST_REF]
        cuts = self._enabled[GL.GL_ALPHA_TEST] and function in (GL.GL_GREATER, GL.GL_GEQUAL)
        return ref if cuts and not self._enabled[GL.GL_BLEND] else None

    def _raster(self) -> Raster:
        on, values = self._enabled, self._values
        culled, outlined = self._hidden_sides()
        mask, depth_function = values[GL.GL_COLOR_WRITEMASK][:3], values[GL.GL_DEPTH_FUNC]
        depth_test = on[GL.GL_DEPTH_TEST] and depth_function != GL.GL_ALWAYS
        factors = values[GL.GL_BLEND_SRC], values[GL.GL_BLEND_DST]
        if self._assumes_blend_func:
            factors = BY_ALPHA
        blends = on[GL.GL_BLEND] and factors != (GL.GL_ONE, GL.GL_ZERO)
        alpha_test = values[GL.GL_ALPHA_TEST_FUNC], values[GL.GL_ALPHA_TEST_REF]
        harmless = alpha_test[0] == GL.GL_ALWAYS or alpha_test == (GL.GL_GREATER, 0)
        omissions = {
            LINES: outlined,
            "The colour mask is left out": any(mask) and not all(mask),
            "Depth functions other than GL_LESS and GL_LEQUAL are left out": (
                depth_test and depth_function not in (GL.GL_LESS, GL.GL_LEQUAL)
            ),
            "glDepthMask is left out": (
                depth_test and not blends and not values[GL.GL_DEPTH_WRITEMASK]
            ),
            "The alpha test is left out": (
                on[GL.GL_ALPHA_TEST] and not harmless and self._alpha_cutoff() is None
            ),
        }
        return Raster(
            hidden=culled | outlined if any(mask) else frozenset(SIDES),
            planes=tuple(plane for name, plane in self._planes.items() if on[name]),
            viewport=values[GL.GL_VIEWPORT],
            depth_test=depth_test,
            blend="none" if not blends else "alpha" if factors == BY_ALPHA else "other",
            srgb=on[GL.GL_FRAMEBUFFER_SRGB],
            omissions=(
                *(text for cap, text in OMISSIONS.items() if on[cap]),
                *(Omission(text) for text, holds in omissions.items() if holds),
            ),
        )
