"""Runs a Context program on Mesa, and reads each vertex's colour back."""

import numpy as np

from gl_lighting.core.gl import shapes
from support import mesa

SHAPES = {
    "glutSolidSphere": shapes.sphere,
    "glutSolidTorus": shapes.torus,
    "glutSolidCube": shapes.cube,
    "glutSolidCone": shapes.cone,
    "glutSolidCylinder": shapes.cylinder,
}


class RealContext:
    """PyOpenGL's GL and GLU in one namespace. GLUT needs a window, so its shapes are ours."""

    def __init__(self, GL):
        from OpenGL import GLU

        self._GL, self._GLU = GL, GLU

    def __getattr__(self, name):
        if name in SHAPES:
            return lambda *sizes: self._quads(*SHAPES[name](*sizes))
        return getattr(self._GLU if name.startswith("glu") else self._GL, name)

    def glColorMaterial(self, face, mode):
        # Mesa defers glColor, so that it would miss the old mode. Reading it back applies it.
        self._GL.glGetFloatv(self._GL.GL_CURRENT_COLOR)
        self._GL.glColorMaterial(face, mode)

    def _quads(self, positions, normals):
        current = self._GL.glGetFloatv(self.GL_CURRENT_NORMAL)  # which freeglut leaves alone
        self.glBegin(self.GL_QUADS)
        for position, normal in zip(positions, normals, strict=True):
            self._GL.glNormal3dv(normal)
            self._GL.glVertex3dv(position)
        self.glEnd()
        self._GL.glNormal3fv(current)


class PointContext(RealContext):
    """Sends every vertex as an unclipped point, which feedback reports once and in order."""

    def glBegin(self, mode):
        GL = self._GL
        self._matrix_mode = int(GL.glGetIntegerv(GL.GL_MATRIX_MODE))
        self._projection = GL.glGetDoublev(GL.GL_PROJECTION_MATRIX)
        mesa.see_everything(GL)
        GL.glBegin(GL.GL_POINTS)

    def glEnd(self):
        GL = self._GL
        GL.glEnd()
        mesa.load_matrix(GL, GL.GL_PROJECTION, self._projection.T)
        GL.glMatrixMode(self._matrix_mode)

    def glClear(self, mask):
        pass


def colors_of(GL, program, most=200_000):
    buffer = mesa.feedback(GL, 8 * most, lambda: program(PointContext(GL)))
    return np.reshape(buffer, (-1, 8))[:, 4:]
