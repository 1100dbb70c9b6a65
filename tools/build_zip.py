"""Builds and validates the extension's zip with Blender's own tool: build_zip.py FOLDER"""

import importlib.util
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def build_zip(folder):
    # The tool is a plain script inside the bpy wheel.
    wheel = Path(importlib.util.find_spec("bpy").origin).parent
    tool = [sys.executable, next(wheel.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))]
    target = Path(folder).resolve() / "gl_lighting.zip"
    target.parent.mkdir(parents=True, exist_ok=True)
    subprocess.run([*tool, "build", "--source-dir", ROOT, "--output-filepath", target], check=True)
    subprocess.run([*tool, "validate", target], check=True)
    return target


if __name__ == "__main__":
    build_zip(sys.argv[1])
