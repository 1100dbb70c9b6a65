"""Drives the real Blender application, with the built zip installed in a folder of its own."""

import contextlib
import json
import os
import runpy
import shutil
import subprocess
import threading

import numpy as np
from PIL import ImageGrab

from support import ROOT

TIME_LIMIT = 240  # seconds; only so that a stuck Blender cannot stall the run


def executable():
    return os.environ.get("BLENDER") or shutil.which("blender")


def build_zip(folder):
    return runpy.run_path(str(ROOT / "tools/build_zip.py"))["build_zip"](folder)


def pixel(shot, place):
    return np.array(shot.getpixel(tuple(place))[:3]) / 255


class App:
    def __init__(self, folder):
        self.folder = folder
        self.environment = {**os.environ, "BLENDER_USER_RESOURCES": str(folder / "user")}
        for name in ("EGL_PLATFORM", "PYTHONPATH", "WAYLAND_DISPLAY"):
            self.environment.pop(name, None)
        (folder / "user").mkdir()
        install = ["--command", "extension", "install-file", "-r", "user_default", "--enable"]
        self.run(*install, build_zip(folder), check=True)
        quiet = "import bpy; bpy.context.preferences.view.show_splash = False"
        self.run(
            "--background", "--python-expr", f"{quiet}; bpy.ops.wm.save_userpref()", check=True
        )

    def run(self, *arguments, check=False):
        options = {"env": self.environment, "cwd": ROOT, "timeout": TIME_LIMIT, "check": check}
        return subprocess.run([executable(), *arguments], capture_output=True, text=True, **options)

    def in_window(self, story, size=(1400, 900), script="tests/app/stories.py"):
        """Play a story of the script. Returns its facts, screenshots and log."""
        facts, shots, log = {}, {}, []
        with _virtual_screen(size) as display:
            command = [
                executable(),
                "--enable-event-simulate",
                "--python-exit-code",
                "1",
                "--window-geometry",
                "0",
                "0",
            ]
            command += [
                *map(str, size),
                "--python-expr",
                f"import sys; sys.path.insert(0, {str(ROOT / 'tests')!r})",
                "--python",
                ROOT / script,
                "--",
                story,
                self.folder,
            ]
            pipes = {
                "stdin": subprocess.PIPE,
                "stdout": subprocess.PIPE,
                "stderr": subprocess.STDOUT,
            }
            environment = {**self.environment, "DISPLAY": display}
            with subprocess.Popen(
                command, env=environment, cwd=ROOT, text=True, **pipes
            ) as blender:
                watchdog = threading.Timer(TIME_LIMIT, blender.kill)
                watchdog.start()
                for line in blender.stdout:
                    log.append(line)
                    print(line, end="")
                    if line.startswith("FACT "):
                        facts.update(json.loads(line[5:]))
                    elif line.startswith("SHOT "):
                        shots[line[5:].strip()] = ImageGrab.grab(xdisplay=display)
                        print(file=blender.stdin, flush=True)
                watchdog.cancel()
        log = "".join(log)
        assert facts.get("finished") and "Traceback" not in log and blender.returncode == 0, log
        (ROOT / "build/screenshots").mkdir(parents=True, exist_ok=True)
        for name, shot in shots.items():
            shot.save(ROOT / f"build/screenshots/{story}-{name}.png")
        return facts, shots, log


@contextlib.contextmanager
def _virtual_screen(size):
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-nolisten",
        "tcp",
        "-screen",
        "0",
        f"{size[0]}x{size[1]}x24",
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()
