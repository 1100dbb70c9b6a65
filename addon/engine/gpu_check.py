"""Finds out whether Blender can get a GPU context. Without one it aborts the whole process."""

from __future__ import annotations

from .. import compat
from ..jobs.report import UserError

_TRIAL = """
import os, bpy, gpu

class Trial(bpy.types.RenderEngine):
    bl_idname = bl_label = "TRIAL"
    bl_use_gpu_context = True

    def render(self, depsgraph):
        gpu.types.GPUOffScreen(4, 4)
        os._exit(42)

bpy.utils.register_class(Trial)
bpy.context.scene.render.engine = "TRIAL"
bpy.ops.render.render()
os._exit(1)
"""
_IT_WORKS = 42


def check_gpu() -> None:
    """Try it in a process that can be spared."""
    if compat.start_blender(_TRIAL).wait() != _IT_WORKS:
        raise UserError(
            "There is no GPU context to render with; a software one will do, such as Debian's "
            "libegl1 with libgl1-mesa-dri. Baking needs none"
        )
