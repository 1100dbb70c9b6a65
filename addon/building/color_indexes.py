"""Shares the colour map out among a scene's materials."""

from __future__ import annotations

import bpy

from ..jobs.report import Report, UserError, counted
from ..settings import settings_of

SMALLEST_RAMP = 3
DIFFUSE_SHARE = 0.75  # of a ramp; the rest is for the highlight


def share_out(scene: bpy.types.Scene) -> Report:
    used = {slot.material for obj in scene.objects for slot in obj.material_slots if slot.material}
    owners = [settings_of(m) for m in sorted(used, key=lambda m: m.name_full) if m.is_editable]
    sides = [*owners, *(owner.back for owner in owners if owner.use_back)]
    if not sides:
        raise UserError("The scene has no material")
    # Entries 0 and 1 are the ramp of GL's default material.
    entries = 2 ** settings_of(scene).index_bits
    size = (entries - 2) // len(sides)
    if size < SMALLEST_RAMP:
        raise UserError(
            f"{entries} entries are too few for {counted(len(sides), 'ramp')}: add bits"
        )
    for place, side in enumerate(sides):
        first = 2 + place * size
        side.color_indexes = first, first + int(DIFFUSE_SHARE * (size - 1)), first + size - 1
    return Report(f"Gave {size} entries each to {counted(len(sides), 'ramp')}")
