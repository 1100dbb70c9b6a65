"""Turns Blender's lights and world into GL lights and the global ambient light."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Collection, Depsgraph, Object

from ...core import Light, SceneLight, srgb
from ...core.fitting.balance import balanced, balancing
from ...core.fitting.lamps import Lamp, lone_light
from ...core.state import LightSpace, Vector
from ...core.transforms import IDENTITY
from ...core.validation import Doubles
from ...core.work import Work
from .. import compat
from ..jobs.context import sure
from ..jobs.report import UserError
from ..settings import settings_of
from .auto_light import emitter_radius, pose, read_lamp
from .objects import rendered_objects, world_matrix
from .world import Sky, light_space, read_sky

Task = tuple[tuple[Lamp, ...], Vector, float]  # the arguments of `balanced`


@dataclass(frozen=True)
class Linking:
    """Blender's light linking: the objects that a light is limited to, and those it spares."""

    only: frozenset[Object] = frozenset()
    never: frozenset[Object] = frozenset()

    def reaches(self, *objects: Object) -> bool:
        return self.never.isdisjoint(objects) and not (self.only and self.only.isdisjoint(objects))

    def overlaps(self, other: Linking) -> bool:
        """Whether this light shines on what the other does, as a rule."""
        return any(map(self.reaches, other.only)) if other.only else not self.only


class MappedLight(NamedTuple):
    placed: SceneLight
    linking: Linking
    notes: list[str]
    object: Object
    blockers: Linking  # the objects that can shadow it
    radius: float  # of the emitter; for a sun, the tangent of half its angle
    lamp: Lamp
    is_auto: bool
    world_share: Vector  # what it takes from the ambient light, if World to Lights made it


class Lights:
    """All lights that count. Auto values depend on each other, but never on a mesh."""

    def __init__(self, depsgraph: Depsgraph) -> None:
        scene = sure(depsgraph.scene_eval)
        self.space: LightSpace = light_space(scene)
        self.sky: Sky = read_sky(scene.world)
        found = [_mapped(*each, self.space) for each in _counted(depsgraph)]
        # Blender's own order changes with unrelated edits.
        found.sort(key=lambda each: (each.placed.name, each.placed.light.position))
        self._found, self.count = found, len(found)
        bake = settings_of(scene).bake
        self._occlusion = bake.occlusion * bake.occlusion_distance * min(bake.occlusion_strength, 1)
        self._ambient = self.sky.mean
        if any(any(each.world_share) for each in found):
            taken = np.sum([each.world_share for each in found], axis=0)
            self._ambient = np.maximum(self._ambient - taken, 0)
        self.auto_ambient = (*srgb.to_space(self._ambient, self.space).tolist(), 1.0)
        if settings_of(scene).mode == "CUSTOM":  # lights need not make room for what is not shown
            self._ambient = np.fmin(self._ambient, srgb.decode(settings_of(scene).ambient[:3]))

    def in_effect(self) -> list[MappedLight]:
        if not any(each.is_auto for each in self._found):
            return self._found
        return [
            each._replace(placed=replace(each.placed, light=auto)) if each.is_auto else each
            for each, auto in self.with_auto_values()
        ]

    def with_auto_values(self) -> list[tuple[MappedLight, Light]]:
        """Custom lights take part as if they were Auto, so that a switch changes no other light."""
        found = self._found
        if self.space == "linear":
            return [(each, lone_light(each.lamp, "linear")) for each in found]
        lights: dict[int, Light] = {}
        for only, beside, task in self._tasks():
            fitted = balanced(*task)
            own = zip(beside, fitted, strict=True)
            lights |= {at: light for at, light in own if found[at].linking.only == only}
        return [(each, lights[at]) for at, each in enumerate(found)]

    def balancing(self) -> Work[None]:
        """Do the slow part of `in_effect` beforehand, in steps."""
        if self.space == "display" and any(each.is_auto for each in self._found):
            for _, _, task in self._tasks():
                yield from balancing(*task)

    def _tasks(self) -> Iterator[tuple[frozenset[Object], list[int], Task]]:
        """For each set of linked objects, the lights that shine there, and what to balance."""
        for only in {each.linking.only for each in self._found}:
            beside = [
                at
                for at, each in enumerate(self._found)
                if each.linking.overlaps(Linking(only)) or each.linking.only == only
            ]
            lamps = tuple(self._found[at].lamp for at in beside)
            yield only, beside, (lamps, tuple(self._ambient.tolist()), self._occlusion)


def own_light(light: bpy.types.Light, space: LightSpace, matrix: Doubles = IDENTITY) -> Light:
    """As typed, or in Auto mode as if no other light shone."""
    return _own(light, matrix, read_lamp(light, matrix)[0], space)


def _own(light: bpy.types.Light, matrix: Doubles, lamp: Lamp, space: LightSpace) -> Light:
    settings = settings_of(light)
    names = ["ambient", "diffuse", "specular"]
    if light.type != "SUN":
        names += ["constant_attenuation", "linear_attenuation", "quadratic_attenuation"]
    if light.type in ("SPOT", "AREA"):
        names += ["spot_cutoff", "spot_exponent"]
    try:
        if settings.mode == "AUTO":
            return lone_light(lamp, space)
        position, direction = pose(light, matrix)
        typed = {name: getattr(settings, name) for name in names}
        return Light(position=position, spot_direction=direction, **typed)
    except ValueError as error:
        raise UserError(f"Light '{light.name}': {error}") from None


def _counted(depsgraph: Depsgraph) -> Iterator[tuple[Object, Any, Doubles]]:
    rendered = rendered_objects(sure(depsgraph.view_layer))
    collection = settings_of(depsgraph.scene_eval).light_collection
    allowed = set(collection.original.all_objects) if collection else None

    def counts(light: Object, *placed_by: Object) -> bool:
        chosen = allowed is None or not allowed.isdisjoint((light.original, *placed_by))
        return chosen and settings_of(light).use_light and not light.hide_render

    for obj in rendered:
        if obj.type == "LIGHT" and counts(evaluated := obj.evaluated_get(depsgraph)):
            yield evaluated, evaluated.data, world_matrix(obj, depsgraph)
    for instance in depsgraph.object_instances:
        if instance.is_instance and instance.object.type == "LIGHT":
            parent, light = sure(instance.parent.original), sure(instance.instance_object)
            if parent in rendered and counts(light, parent):
                yield light, instance.object.data, np.array(instance.matrix_world, np.float64)


def _mapped(obj: Object, data: bpy.types.Light, matrix: Doubles, space: LightSpace) -> MappedLight:
    if not np.isfinite(matrix).all():
        raise UserError(f"Light '{obj.name}': its transform is not finite")
    settings, (lamp, notes) = settings_of(data), read_lamp(data, matrix)
    # The suns that stand for the world are hidden from engines that have the world itself.
    if any(settings.world_share):
        lamp = replace(lamp, diffuse_factor=1.0, specular_factor=1.0)
    else:
        if compat.is_portal(data):
            lamp, notes = replace(lamp, color=(0, 0, 0)), ["It is a portal, which gives no light"]
        if not obj.visible_diffuse:
            lamp = replace(lamp, diffuse_factor=0)
            notes.append("Its Ray Visibility > Diffuse is off, so it gives only highlights")
        if not obj.visible_glossy:
            lamp = replace(lamp, specular_factor=0)
    light, is_auto = _own(data, matrix, lamp, space), settings.mode == "AUTO"
    linked = obj.original.light_linking
    return MappedLight(
        SceneLight(obj.name, light, settings_of(obj).follow_eye, settings.use_shadows),
        _linking(linked.receiver_collection),
        notes if is_auto else [],
        sure(obj.original),
        _linking(linked.blocker_collection),
        emitter_radius(data, np.linalg.norm(matrix[:3, :3], axis=0)),
        lamp,
        is_auto,
        tuple(settings.world_share),
    )


def _linking(receivers: Collection | None) -> Linking:
    if receivers is None:
        return Linking()
    states: dict[str, set[Object]] = {"INCLUDE": set(), "EXCLUDE": set()}
    for obj, link in zip(receivers.objects, receivers.collection_objects, strict=True):
        states[link.light_linking.link_state].add(obj)
    for child, link in zip(receivers.children, receivers.collection_children, strict=True):
        states[link.light_linking.link_state].update(child.all_objects)
    return Linking(frozenset(states["INCLUDE"]), frozenset(states["EXCLUDE"]))
