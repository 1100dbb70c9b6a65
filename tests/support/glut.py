"""Compiles GLUT programs with the system's compiler, and runs them on Mesa and freeglut."""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
from PIL import Image

from support import ROOT, missing

PROGRAMS = ROOT / "tests/programs"
# Shows a normal n as the colour (n + 1) / 2, and prints each triangle that feedback reports.
_FEEDBACK = """
#include <GL/freeglut.h>
#include <stdio.h>
#include <unistd.h>
static GLfloat buffer[1 << 20];
static void report(void) {
    fwrite(buffer, sizeof *buffer, glRenderMode(GL_RENDER), stdout);
    fwrite((GLfloat[23]){0}, sizeof *buffer, 23, stdout);
}
int main(int argc, char **argv) {
    glutInit(&argc, argv);
    glutCreateWindow("");
    glViewport(-8, -8, 16, 16);
    glMatrixMode(GL_PROJECTION);
    glOrtho(-8, 8, -8, 8, 8, -8);
    glEnable(GL_LIGHTING);
    glLightModelfv(GL_LIGHT_MODEL_AMBIENT, (GLfloat[]){2.5, 2.5, 2.5, 1});
    for (int light = 0; light < 6; light++) {
        GLfloat place[4] = {0}, color[4] = {0};
        place[light / 2] = light % 2 ? 1 : -1;
        color[light / 2] = place[light / 2] * 0.625;
        glLightfv(GL_LIGHT0 + light, GL_POSITION, place);
        glLightfv(GL_LIGHT0 + light, GL_DIFFUSE, color);
        glEnable(GL_LIGHT0 + light);
    }
    glFeedbackBuffer(1 << 20, GL_3D_COLOR, buffer);
    CASES
    _exit(fflush(stdout)); /* at a plain exit, Mesa 25 draws into the window that is gone */
}
"""


def require():
    has_tools = all(map(shutil.which, ("cc", "c++", "Xvfb")))
    if not (has_tools and Path("/usr/include/GL/glut.h").exists()):
        missing("A compiler with GLUT", "on Debian, install gcc, g++, libglut-dev and xvfb")


@contextlib.contextmanager
def screen():
    """A virtual screen. Yields the environment in which a program finds it."""
    require()
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*command, "-screen", "0", "1280x1024x24"], text=True, **pipes) as server:
        try:
            yield {**os.environ, "DISPLAY": f":{server.stdout.readline().strip()}"}
        finally:
            server.terminate()


def run(sources, folder, environment=None, options=()):
    """Build the sources into one program, and return what it prints."""
    libraries = ["-lglut", "-lGLU", "-lGL", "-lm"]
    libraries += ["-lstdc++"] * any(source.suffix == ".cpp" for source in sources)
    program = folder / "program"
    subprocess.run(["cc", "-w", *sources, *options, "-o", program, *libraries], check=True)
    return subprocess.check_output([program], cwd=folder, env=environment, timeout=60)


def first_frame(source, folder, environment):
    wrap = "-Wl,--wrap=glutDisplayFunc,--wrap=glutSwapBuffers"
    run([source, ROOT / "tests/support/first_frame.c"], folder, environment, [wrap])
    return np.array(Image.open(folder / "frame.ppm")).astype(int)


def triangles(cases, folder, environment):
    """For each piece of C, what it draws: (T, 3, 6), with each corner's position and normal."""
    source = folder / "feedback.c"
    calls = (f"glRenderMode(GL_FEEDBACK); {{ {code} }} report();" for code in cases)
    source.write_text(_FEEDBACK.replace("CASES", "\n".join(calls)))
    rows = np.frombuffer(run([source], folder, environment), np.float32).reshape(-1, 23)
    parts = np.split(rows, np.flatnonzero(rows[:, 0] == 0) + 1)[:-1]
    corners = (part[:-1, 2:].reshape(-1, 3, 7)[..., :6] for part in parts)
    return [each * (1, 1, 16, 2, 2, 2) - (0, 0, 8, 1, 1, 1) for each in corners]
