"""The steps of an export, in their order."""

from __future__ import annotations

from collections.abc import Sequence

from bpy.types import Object

from ...bake import in_place
from ...bake.options import BakeOptions
from ...jobs.changes import Changes, object_mode
from ...jobs.report import Report, UserError, counted
from ...jobs.steps import Steps, part
from ..calls import save_blend
from ..staging import Staging
from . import colors, fbx, flat, gltf, losses, pieces, scope
from .forecast import forecast
from .output import Choices, Output
from .playback import animation_kept

WRITERS = {".glb": gltf, ".gltf": gltf, ".fbx": fbx, ".obj": flat, ".ply": flat}
LIGHTING_SHARE = 0.8  # of the progress


def export_baked(
    staging: Staging,
    name: str,
    objects: Sequence[Object],
    options: BakeOptions,
    reuse: bool = False,
    share_instances: bool = False,
    companions: Sequence[Object] | None = None,
    keep_touch_ups: bool = False,
) -> Steps[Report]:
    """Write the file `name`, and leave Blender's data as it was. `Choices` explains the switches.

    `companions` are objects without geometry to export too. None stands for all visible ones.
    """
    choices = Choices(reuse, share_instances, keep_touch_ups)
    if name.lower().endswith(".blend"):
        return (yield from _export_blend(staging, name, objects, options, choices))
    with object_mode(), scope.sources_revealed(objects, reuse):
        report = forecast(name, objects, options, *choices)
        with animation_kept(), Changes() as changes:
            output = Output(staging.path(name), options, choices, changes, report)
            chosen = scope.choose(objects, companions, output)
            reader, shapes = pieces.read(chosen, output)
            count = sum(len(shape.pieces) for shape in shapes)
            require_baked(report, count > 0)
            losses.tell(chosen, shapes, output)
            steps = colors.light(reader, shapes, output)
            yield from part(steps, 0, LIGHTING_SHARE)
            # This is one step, so that Blender never shows the objects while they are lent.
            WRITERS[output.extension].write(chosen, shapes, output)
    report.summary = f"Exported {counted(count, 'baked mesh')}"
    return report


def _export_blend(
    staging: Staging, name: str, objects: Sequence[Object], options: BakeOptions, choices: Choices
) -> Steps[Report]:
    with object_mode(), Changes() as changes:
        fresh = [obj for obj in objects if not (choices.reuse and in_place.has_bake(obj, options))]
        paint = "KEEP" if choices.keep_touch_ups else "REPLACE"
        report = yield from in_place.bake_into(changes, fresh, options, paint=paint)
        require_baked(report, report.changed or len(fresh) < len(objects))
        save_blend(staging, name)
    report.changed = True
    return report


def require_baked(report: Report, anything: bool) -> None:
    if not anything:
        raise UserError("; ".join(["Nothing was baked", *(report.warnings or report.notes)[:3]]))
