"""Collects what a C text sets up, including what it draws nothing with."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...gl import Context
from ...gl.lighting_calls import LIGHT_FIELDS, MODEL_FIELDS
from ...gl.recording import Draw, EnabledLight
from ...gl.to_scene import scene_light, to_scene
from ...scene import Scene, SceneLight, Surface
from ...state import LightModel
from ...transforms import IDENTITY, is_rigid
from ...validation import Doubles
from ..text import Problem


@dataclass(frozen=True)
class Program:
    """What a text sets up. `scene` holds the lights that are enabled, and the shapes."""

    scene: Scene
    disabled_lights: list[SceneLight]
    surfaces: list[Surface]  # every material, whether or not a shape has it
    model_fields: set[str]  # those of the lighting model that the text sets
    problems: list[Problem]

    @property
    def is_empty(self) -> bool:
        found = (self.scene.lights, self.scene.meshes, self.disabled_lights, self.surfaces)
        return not (any(found) or self.model_fields)


class Collector(Context):
    """Keeps a material or light just before the text sets up the next one in its place."""

    def __init__(self) -> None:
        super().__init__()
        # A fragment seldom shows its glEnable(GL_LIGHTING).
        self.glEnable(self.GL_LIGHTING)
        self.function = ""  # the C function being read, which may name a material
        self._model_fields: set[str] = set()
        self._last_reset = -1  # how many draws came before the last glLoadIdentity or its kin
        self._reset_before_draws = False
        self._names: dict[Surface, str] = {}
        self._material_values: set[tuple[int, int]] = set()  # set since the last was kept
        self._light_values: dict[int, set[int]] = defaultdict(set)
        self._set_in: dict[int, str] = {}  # the function that last set each light
        self._replaced_lights: dict[EnabledLight, None] = {}

    @property
    def draws(self) -> list[Draw]:
        return self._draws

    @property
    def has_model_transform(self) -> bool:
        matrix, view = self._modelview
        return not np.array_equal(matrix, IDENTITY if view is None else view)

    def before_material(self, face: int, pname: int) -> None:
        if (face, pname) in self._material_values:
            self.keep_material()

    def keep_material(self) -> None:
        if self._material_values:
            name = re.sub("(?i)^(gll_|set_?)?material_?", "", self.function)
            self._names.setdefault(self._surface(), name if name != self.function else "")
        self._material_values.clear()

    def before_light(self, light: int) -> None:
        """Setting one value again only adjusts a light, unless every value had been set."""
        if len(self._light_values.get(light, ())) == len(LIGHT_FIELDS):
            if self._enabled[light]:
                self._replaced_lights[self._light_state(light)] = None
            self._light_values[light].clear()

    def before_disable(self, light: int) -> None:
        """Another function that switches the light off is setting up other lights."""
        if self._set_in.get(light, self.function) != self.function:
            self.before_light(light)

    def after_call(self, name: str, values: list[Any]) -> None:
        if name.startswith("glLightModel"):
            self._model_fields.add(MODEL_FIELDS[values[0]])
        elif name.startswith("glLoad") and self._matrix_mode == self.GL_MODELVIEW:
            self._last_reset = len(self._draws)
            self._reset_before_draws |= not self._draws
        elif name.startswith(("glLight", "glEnable")) and values[0] in self._lights:
            self._light_values[values[0]].update(values[1:2])
            self._set_in[values[0]] = self.function
        elif name.startswith("glMaterial") and self._primitive is None:
            self._material_values.add((values[0], values[1]))

    def drop_open_primitive(self) -> None:
        self._primitive = None

    def mark_draw(self) -> None:
        """Something is drawn here that is not read; the state it is drawn in still counts."""
        self._record(None, "points", np.empty((0, 10)), [])

    def _camera_after_shapes(self) -> Doubles | None:
        """What a reshape function leaves, for a display function that keeps the matrix."""
        matrix, view = self._modelview
        if self._reset_before_draws or np.array_equal(matrix, IDENTITY):
            return None
        return matrix if 0 < self._last_reset == len(self._draws) and is_rigid(matrix) else view

    def program(self, problems: list[Problem], has_projection: bool) -> Program:
        final, draws, notes = self._draw_state(), self._draws, []
        if draws and final.lights and not any(draw.state.lights for draw in draws):
            notes.append("The lights come after the shapes in the text, and are used for them")
            state = {"lights": final.lights, "model": final.model}
            draws = [replace(draw, state=replace(draw.state, **state)) for draw in draws]
        scene = to_scene(draws, final, self._clear_color)
        states = [draw.state for draw in draws] or [final]
        view = next((state.view for state in states if state.view is not None), None)
        if view is None and (late := self._camera_after_shapes()) is not None:
            notes.append("The camera comes after the shapes in the text, and is used for them")
            scene = replace(scene, view=late)

        drawn_with = {light.number for state in states for light in state.lights}
        idle = [self._light_state(name) for name in sorted(self._light_values)]
        idle = [
            light
            for light in idle
            if light.number not in drawn_with and light not in self._replaced_lights
        ]
        enabled = [light for light in idle if self._enabled[self.GL_LIGHT0 + light.number]]
        disabled = [scene_light(light, view) for light in idle if light not in enabled]
        notes += [f"{light.name} is never enabled, so it is switched off" for light in disabled]
        further = [scene_light(light, view) for light in (*self._replaced_lights, *enabled)]
        scene = _with_further_lights(scene, further)

        def named(surface: Surface) -> Surface:
            return replace(surface, name=self._names.get(surface) or surface.name)

        drawn = [surface for mesh in scene.meshes for surface in mesh.surfaces]
        scene = replace(
            scene,
            meshes=[replace(mesh, surfaces=[*map(named, mesh.surfaces)]) for mesh in scene.meshes],
            model=final.model if scene.model == LightModel() else scene.model,
            projection=scene.projection if has_projection else None,
            notes=[*scene.notes, *notes],
        )
        surfaces = [*map(named, dict.fromkeys([*self._names, *drawn]))]
        return Program(scene, disabled, surfaces, self._model_fields, problems)


def _with_further_lights(scene: Scene, lights: list[SceneLight]) -> Scene:
    """Add the lights that the scene lacks. They light none of its meshes."""
    known = {(each.light, each.follows_eye) for each in scene.lights}
    further = {key: each for each in lights if (key := (each.light, each.follows_eye)) not in known}
    if not further:
        return scene
    before = tuple(range(len(scene.lights)))
    meshes = [
        replace(mesh, lights=before) if mesh.lights is None else mesh for mesh in scene.meshes
    ]
    return replace(scene, lights=[*scene.lights, *further.values()], meshes=meshes)
