"""Turns Blender's lights into GL lights."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from bpy.types import Depsgraph, Object

from ...core import Light, SceneLight
from ...core.transforms import unit
from ...core.validation import Doubles
from ..jobs.report import UserError
from ..settings import settings_of
from .auto_light import _emitter_area, auto_light, light_notes
from .objects import rendered_objects, world_matrix


@dataclass(frozen=True)
class Linking:
    """Blender's light linking: the objects that a light is limited to, and those it spares."""

    only: frozenset[Object] = frozenset()
    never: frozenset[Object] = frozenset()

    def reaches(self, *objects: Object) -> bool:
        return self.never.isdisjoint(objects) and not (self.only and self.only.isdisjoint(objects))


class MappedLight(NamedTuple):
    placed: SceneLight
    linking: Linking
    notes: list[str]
    object: Object
    blockers: Linking  # the objects that can shadow it
    radius: float  # of the emitter; for a sun, the tangent of half its angle


def local_light(light: Any, scale: tuple[float, float] = (1.0, 1.0)) -> Light:
    """The GL values in effect, for the light at the origin and shining along −Z."""
    settings = settings_of(light)
    names = ["ambient", "diffuse", "specular"]
    if light.type != "SUN":
        names += ["constant_attenuation", "linear_attenuation", "quadratic_attenuation"]
    if light.type in ("SPOT", "AREA"):
        names += ["spot_cutoff", "spot_exponent"]
    try:
        if settings.mode == "AUTO":
            return auto_light(light, scale)
        position = (0, 0, 1, 0) if light.type == "SUN" else (0, 0, 0, 1)
        return Light(position=position, **{name: getattr(settings, name) for name in names})
    except ValueError as error:
        raise UserError(f"Light '{light.name}': {error}") from None


def scene_lights(depsgraph: Depsgraph) -> list[MappedLight]:
    found = [_scene_light(obj, data, matrix) for obj, data, matrix in _counted(depsgraph)]
    # Blender's own order changes with unrelated edits.
    return sorted(found, key=lambda each: (each.placed.name, each.placed.light.position))


def _counted(depsgraph: Any) -> Iterator[tuple[Object, Any, Doubles]]:
    rendered = rendered_objects(depsgraph.view_layer)
    collection = settings_of(depsgraph.scene_eval).light_collection
    allowed = set(collection.original.all_objects) if collection else None

    def counts(light: Any, *placed_by: Object) -> bool:
        chosen = allowed is None or not allowed.isdisjoint((light.original, *placed_by))
        return chosen and settings_of(light).use_light and not light.hide_render

    for obj in rendered:
        if obj.type == "LIGHT" and counts(evaluated := obj.evaluated_get(depsgraph)):
            yield evaluated, evaluated.data, world_matrix(obj, depsgraph)
    for instance in depsgraph.object_instances:
        if instance.is_instance and instance.object.type == "LIGHT":
            parent, light = instance.parent.original, instance.instance_object
            if parent in rendered and counts(light, parent):
                yield light, instance.object.data, np.array(instance.matrix_world, np.float64)


def _scene_light(obj: Any, data: Any, matrix: Doubles) -> MappedLight:
    if not np.isfinite(matrix).all():
        raise UserError(f"Light '{obj.name}': its transform is not finite")
    x, y, _ = np.linalg.norm(matrix[:3, :3], axis=0)
    light, backwards = local_light(data, (x, y)), unit(matrix[:3, 2])
    if data.type == "SUN":
        light = replace(light, position=(*backwards, 0))
    else:
        light = replace(light, position=(*matrix[:3, 3], 1))
    if data.type in ("SPOT", "AREA"):
        light = replace(light, spot_direction=-backwards)
    placed = SceneLight(obj.name, light, settings_of(obj).follow_eye, settings_of(data).use_shadows)
    linking = _linking(obj.original.light_linking.receiver_collection)
    blockers = _linking(obj.original.light_linking.blocker_collection)
    radius = math.tan(min(data.angle / 2, 1.5)) if data.type == "SUN" else data.shadow_soft_size
    if data.type == "AREA":
        radius = math.sqrt(_emitter_area(data, (x, y)) / math.pi)
    return MappedLight(placed, linking, light_notes(data), obj.original, blockers, radius)


def _linking(receivers: Any) -> Linking:
    if receivers is None:
        return Linking()
    states: dict[str, set[Object]] = {"INCLUDE": set(), "EXCLUDE": set()}
    for obj, link in zip(receivers.objects, receivers.collection_objects, strict=True):
        states[link.light_linking.link_state].add(obj)
    for child, link in zip(receivers.children, receivers.collection_children, strict=True):
        states[link.light_linking.link_state].update(child.all_objects)
    return Linking(frozenset(states["INCLUDE"]), frozenset(states["EXCLUDE"]))
