"""Timers need Blender's event loop, so tests and benchmarks call Live Bake's timer themselves."""

import bpy

from gl_lighting.addon.bake import live


def tick():
    """One turn of the event loop."""
    bpy.context.view_layer.update()
    if bpy.app.timers.is_registered(live.flush) and live.flush() is None:
        bpy.app.timers.unregister(live.flush)


def until_idle():
    """Returns how many turns it took."""
    turns = 0
    while not (turns and live.is_idle()):
        tick()
        turns += 1
    return turns
