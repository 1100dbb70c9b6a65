"""Runs inside Blender's window: the export dialog, on a scene that it has to warn about."""

import bpy

from support import assets, scenes
from support.window import (
    FOLDER,
    area,
    fact,
    in_viewport,
    module,
    play,
    press,
    settle,
    shot,
    until_done,
    window,
)


def dialog():
    with in_viewport():
        bpy.data.batch_remove([bpy.data.objects["Cube"]])
        assets.door(), assets.hero(), assets.street()
        ball = scenes.sphere(segments=128, ring_count=64)
        for number in range(200):
            scenes.link("Ball", ball.data, (2 * number, 9, 0))
        scenes.select(bpy.data.objects["Body"])
        bpy.ops.gl_lighting.bake()
        bpy.ops.object.mode_set(mode="EDIT")
    yield from settle()
    with in_viewport():
        before = assets.whole_state()
        bpy.context.preferences.view.filebrowser_display_type = "SCREEN"
        bpy.ops.gl_lighting.export_baked("INVOKE_DEFAULT", filepath=str(FOLDER / "dialog.glb"))
    yield from shot("warning")
    operator = area("FILE_BROWSER").spaces.active.active_operator
    fact(warnings=operator._warnings, keeps_touch_ups=operator.keep_touch_ups)
    operator.share_instances = True
    yield from press("RET", window().width // 2, window().height // 2)
    yield from settle()
    yield from until_done()
    with in_viewport():
        after = assets.whole_state()
    fact(changed=[str(key) for key in before if before[key] != after.get(key)])
    fact(report=module("addon.jobs.status").last().summary, path=str(FOLDER / "dialog.glb"))


play(dialog())
