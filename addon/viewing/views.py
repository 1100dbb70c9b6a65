"""The two switches for looking at the light. Each puts back what it changed."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import Any

import bpy

from ..engine import ENGINE
from ..settings import settings_of

_SHOW_BAKED = {"type": "SOLID", "light": "FLAT", "color_type": "VERTEX"}
# With these, Blender passes the engine's pixel values to the screen and to files unchanged.
_EXACT_PIXELS = {
    "render.engine": ENGINE,
    "render.dither_intensity": 0.0,
    "display_settings.display_device": "sRGB",
    "view_settings.view_transform": "Standard",
    "view_settings.look": "None",
    "view_settings.exposure": 0.0,
    "view_settings.gamma": 1.0,
    "view_settings.use_curve_mapping": False,
    "view_settings.use_white_balance": False,
}
_VIEWPORT = "viewport"


def _apply(owner: Any, values: dict[str, Any]) -> None:
    for path, value in values.items():
        parent, _, name = path.rpartition(".")
        # A version may lack the setting, and an engine or view transform may have gone since.
        with suppress(AttributeError, TypeError):
            setattr(owner.path_resolve(parent) if parent else owner, name, value)


def _current(owner: Any, paths: dict[str, Any]) -> dict[str, Any]:
    values = {}
    for path in paths:
        with suppress(ValueError):
            values[path] = owner.path_resolve(path)
    return values


def _saved(text: str, defaults: dict[str, Any]) -> dict[str, Any]:
    """The text comes from a file, so only the expected settings are taken from it."""
    try:
        stored = dict(json.loads(text))
    except (ValueError, TypeError):
        stored = {}
    return {path: stored.get(path, default) for path, default in defaults.items()}


def viewports() -> list[Any]:
    """The shading of the viewport in use, or of all on the screen."""
    context: Any = bpy.context
    space, screen = context.space_data, context.screen
    if space is not None and space.type == "VIEW_3D":
        return [space.shading]
    areas = screen.areas if screen else ()
    return [area.spaces.active.shading for area in areas if area.type == "VIEW_3D"]


def is_showing_baked() -> bool:
    return any(_current(shading, _SHOW_BAKED) == _SHOW_BAKED for shading in viewports())


def show_baked(scene: Any, wanted: bool) -> None:
    settings = settings_of(scene)
    if wanted == is_showing_baked():
        return
    usual = {"type": "SOLID", "light": "STUDIO", "color_type": "MATERIAL"}
    for shading in viewports():
        if wanted:
            settings.before_show_baked = json.dumps(_current(shading, _SHOW_BAKED))
            _apply(shading, _SHOW_BAKED)
        else:
            # The type goes last, because it decides which of the other settings exist.
            _apply(shading, dict(reversed(_saved(settings.before_show_baked, usual).items())))


def use_exact_pixels(scene: Any) -> None:
    _apply(scene, _EXACT_PIXELS)


def is_rendering_live(scene: Any) -> bool:
    types = [shading.type for shading in viewports()]
    return scene.render.engine == ENGINE and ("RENDERED" in types or not types)


def use_engine(scene: Any, wanted: bool) -> None:
    settings = settings_of(scene)
    if wanted:
        if scene.render.engine != ENGINE:
            before = _current(scene, _EXACT_PIXELS)
            before[_VIEWPORT] = next((shading.type for shading in viewports()), "SOLID")
            settings.before_engine = json.dumps(before)
        use_exact_pixels(scene)
        for shading in viewports():
            shading.type = "RENDERED"
        return
    default_engine = scene.render.bl_rna.properties["engine"].enum_items[0].identifier
    fallback = {
        **_current(scene, _EXACT_PIXELS),
        "render.engine": default_engine,
        _VIEWPORT: "SOLID",
    }
    before = _saved(settings.before_engine, fallback)
    for shading in viewports():
        if shading.type == "RENDERED":
            _apply(shading, {"type": before[_VIEWPORT]})
    del before[_VIEWPORT]
    _apply(scene, before)
    settings.before_engine = ""
