"""Measures Sky Texture nodes, whose models only Blender's renderers have.

Another Blender does the rendering: this one may be drawing or rendering itself, and its Render
Result is the user's.
"""

from __future__ import annotations

import json
import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.fitting import panorama
from ...core.validation import Doubles
from .. import compat
from . import waiting

HEIGHT = 64
SKIES_KEPT = 64
LOOK_AGAIN = 0.1  # seconds
BLACK_SKY = np.zeros((HEIGHT, 2 * HEIGHT, 3))

# Renders the sky, and then the sun's disc, which is too small to be hit in that picture.
_SCRIPT = """
import json, math, os, bpy, numpy as np
from mathutils import Vector

bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
wanted = json.loads(os.environ["GL_LIGHTING_SKY"])
scene, camera = bpy.context.scene, bpy.data.objects.new("Eye", bpy.data.cameras.new("Eye"))
scene.collection.objects.link(camera)
scene.camera, scene.world = camera, bpy.data.worlds.new("Sky")
scene.world.use_nodes = True
tree = scene.world.node_tree
sky = tree.nodes.new("ShaderNodeTexSky")
tree.links.new(sky.outputs[0], next(n for n in tree.nodes if n.type == "BACKGROUND").inputs[0])
for name, value in wanted["sky"].items():
    setattr(sky, name, value)
scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 4, False
scene.world.cycles.sampling_method = "NONE"
scene.render.image_settings.file_format = "OPEN_EXR"

def rendered(width, height):
    scene.render.resolution_x, scene.render.resolution_y = width, height
    scene.render.filepath = os.path.join(wanted["folder"], f"{len(bpy.data.images)}.exr")
    bpy.ops.render.render(write_still=True)
    return np.reshape(bpy.data.images.load(scene.render.filepath).pixels[:], (height, width, 4))

camera.data.type, camera.data.panorama_type = "PANO", "EQUIRECTANGULAR"
camera.rotation_euler, sky.sun_disc = (math.pi / 2, 0, -math.pi / 2), False
around, disc = rendered(2 * wanted["height"], wanted["height"]), np.zeros(4)
if wanted["sun"]:
    camera.rotation_euler = Vector(wanted["sun"]).to_track_quat("-Z", "Y").to_euler()
    side = 1.2 * sky.sun_size
    camera.data.latitude_min = camera.data.longitude_min = -side / 2
    camera.data.latitude_max = camera.data.longitude_max = side / 2
    behind, sky.sun_disc = rendered(32, 32), True
    disc = (rendered(32, 32) - behind).mean(axis=(0, 1)) * side * 2 * math.sin(side / 2)
np.savez(os.path.join(wanted["folder"], "sky.npz"), around=around[..., :3], disc=disc[:3])
os._exit(0)
"""


class _Measurement:
    def __init__(self, settings: str) -> None:
        self.settings, sky = settings, json.loads(settings)
        self._folder = tempfile.TemporaryDirectory()
        rise, turn = sky["sun_elevation"], sky["sun_rotation"]
        self._sun = [
            math.cos(rise) * math.sin(turn),
            math.cos(rise) * math.cos(turn),
            math.sin(rise),
        ]
        has_disc = sky["sun_disc"] and sky["sky_type"] not in ("PREETHAM", "HOSEK_WILKIE")
        wanted = {
            "sky": sky,
            "folder": self._folder.name,
            "height": HEIGHT,
            "sun": has_disc and self._sun,
        }
        self.process = compat.start_blender(_SCRIPT, GL_LIGHTING_SKY=json.dumps(wanted))

    def result(self) -> Doubles | None:
        self.process.wait()
        with self._folder:
            if not (path := Path(self._folder.name) / "sky.npz").is_file():
                return None
            with np.load(path) as saved:
                around, disc = saved["around"], saved["disc"]
        across, up = panorama.place(np.array(self._sun))
        row, column = min(int(up * HEIGHT), HEIGHT - 1), int(across * 2 * HEIGHT) % (2 * HEIGHT)
        around[row, column] += disc / (4 * math.pi * panorama.shares(HEIGHT)[row, 0])
        return around


_measured: dict[str, Doubles | None] = {}
_running: list[_Measurement] = []


def surroundings(node: Any, notes: list[str]) -> tuple[object, Callable[[Doubles], Doubles]]:
    """What tells this sky from others, and what it shows in given directions.

    Without waiting, a new sky shows as the last one did, until it has been measured.
    """
    inherited = bpy.types.ShaderNode.bl_rna.properties
    own = (p for p in node.bl_rna.properties if not p.is_readonly and p.identifier not in inherited)
    values = {each.identifier: getattr(node, each.identifier) for each in own}
    settings = json.dumps(values, default=list)
    if settings not in _measured and waiting.may_wait.get():
        _keep(_Measurement(settings))
    elif settings not in _measured:
        if not _running:
            _running.append(_Measurement(settings))
            bpy.app.timers.register(_collect, first_interval=LOOK_AGAIN, persistent=True)
        settings = next(reversed(_measured), "")
    sky = _measured.get(settings, BLACK_SKY)
    if sky is None:
        notes.append(
            "The Sky Texture node is ignored, as Cycles could not be started to measure it"
        )
    shown = BLACK_SKY if sky is None else sky
    return settings, lambda directions: panorama.sample(shown, *panorama.place(directions))


def _keep(measurement: _Measurement) -> None:
    if len(_measured) >= SKIES_KEPT:
        del _measured[next(iter(_measured))]
    _measured[measurement.settings] = measurement.result()


def _collect() -> float | None:
    if _running[0].process.poll() is None:
        return LOOK_AGAIN
    _keep(_running.pop())
    waiting.have_caught_up()
    return None


def stop() -> None:
    if _running:
        bpy.app.timers.unregister(_collect)
        _running[0].process.kill()
        _running.pop().result()
