"""C source in and out of Blender."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core import Scene, Surface
from ...core.formats import text
from ...core.formats.c import state, syntax
from ...core.formats.c.reader import Program, read_c
from ...core.formats.c.writer import write_c
from ...core.state import GL_MAX_LIGHTS
from ...core.transforms import IDENTITY
from ..bake.copies import to_export
from ..building import builder, cameras
from ..jobs.changes import Changes, object_mode
from ..jobs.report import Report, Skip, UserError, counted
from ..mapping import camera
from ..mapping.materials import map_material
from ..mapping.objects import mesh_instances
from ..mapping.scene import SceneReader
from ..settings import settings_of

PROBLEMS_SHOWN = 200


def read_file(path: Path) -> Program:
    try:
        return read_text(text.read_file(path), f"'{path}'")
    except (text.ReadError, OSError) as error:
        raise UserError(f"Cannot read '{path}': {error}") from None


def read_text(source: str, origin: str) -> Program:
    try:
        program = read_c(source)
    except text.ReadError as error:
        raise UserError(f"Cannot read {origin}: {error}") from None
    if program.is_empty:
        cause = f"; {program.problems[0]}" if program.problems else ""
        raise UserError(f"No GL light, material or shape could be read from {origin}{cause}")
    return program


def add_program(program: Program, name: str, report: Report, whole_scene: bool = False) -> None:
    """Add all to a new collection. Coordinates stay as they are, so they can go back into C."""
    target, scene = bpy.context.scene, program.scene
    other_lights = [obj.name for obj in target.objects if obj.type == "LIGHT"]
    with object_mode(), Changes() as changes:
        collection = changes.created(bpy.data.collections.new(name))
        adder = builder.Builder(changes, collection)
        adder.contents(scene)
        for light in program.disabled_lights:
            settings_of(adder.light(light)).use_light = False
        for surface in program.surfaces:
            material = adder.material(surface)
            material.use_fake_user = material.users == 0
        has_camera = scene.projection is not None or not np.array_equal(scene.view, IDENTITY)
        aspect = None
        if has_camera or (target.camera is None and scene.meshes):
            aspect = adder.camera(scene, target)
            if adder.has_framed:
                report.note("The text has no projection that Blender can take, so all is framed")
        # Shapes bring the whole model along; a fragment changes only what it sets.
        fields = set(vars(scene.model)) if scene.meshes or whole_scene else program.model_fields
        builder.set_model(target, scene.model, fields)
        if fields and not whole_scene:
            report.note("The scene's lighting model is now as in the code")
        if whole_scene:
            builder.set_frame(changes, target, scene, aspect)
        changes.keep()
    if collection.objects:
        target.collection.children.link(collection)
    else:
        bpy.data.collections.remove(collection)

    lights = len(scene.lights) + len(program.disabled_lights)
    report.summary = (
        f"Added {counted(lights, 'light')}, {counted(len(adder.materials), 'material')} "
        f"and {counted(len(scene.meshes), 'shape')}"
    )
    for note in scene.notes:
        report.note(note)
    if unassigned := [each.name for each in adder.materials.values() if each.use_fake_user]:
        report.note("On no shape, but ready in the material list: {}", *unassigned)
    if lights and other_lights:
        report.note("The scene's other lights still count: {}", *other_lights)
    for problem in program.problems[:PROBLEMS_SHOWN]:
        report.warn(str(problem))
    if len(program.problems) > PROBLEMS_SHOWN:
        report.warn(f"{len(program.problems) - PROBLEMS_SHOWN} more statements are left out")


def read_scene(objects: Sequence[Any], report: Report) -> Scene:
    """The current scene with all that `objects` show, ready for drawing."""
    reader = SceneReader(bpy.context.evaluated_depsgraph_get(), for_drawing=True)
    sources, meshes = set(to_export(objects, report)), []
    for owner, instance in mesh_instances(reader.depsgraph):
        if owner in sources:
            try:
                meshes.append(reader.instance_mesh(owner, instance))
            except Skip as reason:
                report.skip(owner.name, reason)
    for note in reader.lighting.notes:
        report.note(note)
    return reader.scene(meshes)


def unassigned_surfaces() -> list[Surface]:
    """The materials that the file keeps although nothing has them."""
    kept = (each for each in bpy.data.materials if each.use_fake_user and each.users == 1)
    return [map_material(material).surface for material in kept]


def scene_code(objects: Sequence[Any], report: Report, meshes: bool, main: bool = False) -> str:
    blender_scene = bpy.context.scene
    settings = settings_of(blender_scene)
    with object_mode():
        scene = read_scene(objects, report)
        size = camera.render_size(blender_scene)
        if scene.projection is None and meshes:
            scene = cameras.framed(scene, size[0] / size[1])
        source = write_c(scene, meshes=meshes, window=size if main else None)
    for warning in source.warnings:
        report.warn(warning)
    if settings.bake.occlusion:
        report.warn("Fixed-function GL has no ambient occlusion: left out")
    return source.text


def light_code(obj: Any, report: Report) -> str:
    with Changes() as changes:
        # A light that is switched off can be copied too.
        changes.set(settings_of(obj), "use_light", True)
        scene = SceneReader(bpy.context.evaluated_depsgraph_get()).lighting
    number = next((at for at, each in enumerate(scene.lights) if each.name == obj.name), None)
    if number is None:
        raise UserError(
            f"Light '{obj.name}' does not count: it is not rendered, or not in Only From"
        )
    if scene.lights[number].casts_shadows:
        report.warn("Fixed-function GL has no shadows: left out")
    lines = state.light_code(scene.lights[number], number % GL_MAX_LIGHTS, scene.view)
    return "\n".join([*lines, ""])


def material_code(material: Any) -> str:
    surface = map_material(material).surface
    return "\n".join([syntax.comment(surface.name), *state.material_code(surface), ""])
