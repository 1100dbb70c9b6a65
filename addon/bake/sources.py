"""Sources and their baked copies: which is whose, and which of the two is seen."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import bpy
from bpy.types import Object

from ..jobs.context import current, sure
from ..jobs.report import Report
from ..mapping.objects import copies_in
from ..settings import settings_of
from ..settings.object import ObjectSettings
from . import inputs


def sources_of(objects: Iterable[Object]) -> list[Object]:
    """A copy stands for its source, so that it is never copied itself."""
    sources = copies_in(current().scene)
    return list(dict.fromkeys(sources.get(obj, obj) for obj in objects))


def copies_of(sources: Iterable[Object]) -> list[Object]:
    wanted = set(sources)
    return [copy for copy, source in copies_in(current().scene).items() if source in wanted]


def with_copies(objects: Iterable[Object]) -> list[Object]:
    objects = list(objects)
    return list(dict.fromkeys([*objects, *copies_of(sources_of(objects))]))


def source_of(copy: Object) -> Object:
    return sure(settings_of(copy).copy_of)


def is_edited(copy: Object) -> bool:
    return any(settings_of(copy).copy_digests) and may_be_edited(copy)


def may_be_edited(copy: Object) -> bool:
    """Whether it has been moved or reshaped. Of a copy from format 1, that is not known."""
    return settings_of(copy).copy_digests[0] != inputs.of_copy(copy)


@contextmanager
def revealed(objects: Iterable[Object]) -> Iterator[None]:
    """A source is often hidden to show its copy, and then has no instances."""
    hidden = [obj for obj in objects if obj.hide_get()]
    for obj in hidden:
        obj.hide_set(False)
    try:
        yield
    finally:
        for obj in hidden:
            obj.hide_set(True)


def set_aside(objects: Iterable[Object], report: Report) -> None:
    """Hide the sources of these objects' copies, which take their place in the selection."""
    layer, instances = (
        bpy.context.view_layer,
        bpy.context.evaluated_depsgraph_get().object_instances,
    )
    # Hiding an instancer puts out the lights that it places.
    lamps = {i.parent.original for i in instances if i.parent and i.object.type == "LIGHT"}
    pairs = [(copy, source_of(copy)) for copy in copies_of(sources_of(objects))]
    for copy, source in pairs:
        if source.select_get() and copy.visible_get():
            copy.select_set(True)
            if layer.objects.active == source and source.mode == "OBJECT":
                layer.objects.active = copy
    for source in {source for copy, source in pairs if copy.visible_get() and source.visible_get()}:
        settings = settings_of(source)
        if source in lamps:
            report.note("Not hidden, as that would put out its lights: {}", source.name)
            if source.is_editable and source.display_type != "BOUNDS":
                settings.source_display, source.display_type = source.display_type, "BOUNDS"
        elif source.mode == "OBJECT":
            source.hide_set(True)
            if source.is_editable:
                settings.is_set_aside = True
            report.note(
                "Hid {} behind the copies; Alt+H shows hidden objects. Blender's FBX exporter "
                "writes them too, unless you tick its Visible Objects",
                source.name,
            )


def _records(objects: Iterable[Object]) -> dict[Object, ObjectSettings]:
    """Merely reading an object's settings would add them to it as a custom property."""
    known = (obj for obj in objects if obj.is_editable and obj.is_property_set("gl_lighting"))
    return {obj: settings_of(obj) for obj in known}


def any_set_aside() -> bool:
    return any(
        each.is_set_aside or each.source_display for each in _records(bpy.data.objects).values()
    )


def bring_back() -> None:
    """Show again each source that has no copy, as after deleting that or duplicating the source."""
    scene = current().scene
    records = _records(scene.objects)
    covered = {record.copy_of for record in records.values()}
    for obj, record in records.items():
        if obj in covered or record.copy_of:
            continue
        if record.source_display:
            if obj.display_type == "BOUNDS":
                obj.display_type = record.source_display  # pyright: ignore[reportAttributeAccessIssue]
            record.property_unset("source_display")
        if record.is_set_aside:
            for layer in scene.view_layers:
                if obj.name in layer.objects:
                    obj.hide_set(False, view_layer=layer)
            record.property_unset("is_set_aside")
