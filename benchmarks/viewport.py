"""The engine's frame time beside Workbench's, in the window of the Blender application."""

import tempfile
from pathlib import Path

from measuring import Row

from support import app


def run():
    if not app.executable():
        yield "The viewport was not measured: set $BLENDER; on Debian, BLENDER=tools/blender."
        return
    with tempfile.TemporaryDirectory() as folder:
        facts, _, _ = app.App(Path(folder)).in_window(
            "frame_times", script="benchmarks/viewport_story.py"
        )
    yield Row(
        "Viewport frame: 100k triangles, 8 lights",
        "Workbench",
        facts["RENDERED"],
        facts["SOLID"],
        1,
    )
    yield Row("the same", "Workbench without antialiasing", facts["RENDERED"], facts["PLAIN"])
    yield f"The viewport ran in Blender {facts['version']}, on {facts['renderer']}."
