"""Runs inside Blender's window, and poses it for the screenshots of docs/scene-to-engine.md."""

import bpy

from support import courtyard, scenes
from support.window import area, click, in_viewport, open_sidebar, play, shot, until_done


def walkthrough():
    space = area().spaces.active
    space.overlay.show_overlays = space.show_gizmo = False
    with in_viewport():
        bpy.data.batch_remove(bpy.data.objects)
        scenes.settings().mode = "CUSTOM"
        courtyard.build()
        scenes.select()
    view = space.region_3d
    view.view_rotation = bpy.context.scene.camera.rotation_euler.to_quaternion()
    view.view_location, view.view_distance = (1.6, 1.2, -0.6), 17
    yield from open_sidebar()
    yield from click("Bake")
    yield from until_done()
    yield from shot("sidebar")
    with in_viewport():
        bpy.context.preferences.view.filebrowser_display_type = "SCREEN"
        bpy.ops.gl_lighting.export_baked("INVOKE_DEFAULT")
    yield from shot("dialog")


play(walkthrough())
