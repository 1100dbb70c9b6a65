"""C source as Blender objects."""

from __future__ import annotations

from pathlib import Path

import bpy
import numpy as np

from ...core.formats import text
from ...core.formats.c.reader import Program, read_c
from ...core.transforms import IDENTITY
from ..building import builder
from ..jobs.changes import Changes, object_mode
from ..jobs.report import Report, UserError, counted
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


def load_program(path: Path, report: Report, size: tuple[int, int] | None) -> None:
    """Make the current, empty scene the one that the file draws in a window of this size."""
    add_program(read_file(path), path.stem, report, whole_scene=True)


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
