"""Real fixed-function GL: Mesa, through PyOpenGL and a windowless EGL context."""

import contextlib
import ctypes.util
import functools
import os

import numpy as np

os.environ["PYOPENGL_PLATFORM"] = "egl"
os.environ.setdefault("EGL_PLATFORM", "surfaceless")
# PyOpenGL would hook only its first context for errors, and each test has a new one.
os.environ["PYOPENGL_ERROR_DEBUG_OUTPUT"] = "0"

SIZE = 256
EVERYWHERE = 1e4  # half the side of a view volume that clips nothing


def _display():
    """Not cached: Blender shares the display, and a render in 4.2 can invalidate its objects."""
    from OpenGL import EGL

    def attributes(*values):
        return (EGL.EGLint * (len(values) + 1))(*values, EGL.EGL_NONE)

    display = EGL.eglGetDisplay(EGL.EGL_DEFAULT_DISPLAY)
    EGL.eglInitialize(display, None, None)
    wanted = attributes(
        *(EGL.EGL_SURFACE_TYPE, EGL.EGL_PBUFFER_BIT, EGL.EGL_RENDERABLE_TYPE, EGL.EGL_OPENGL_BIT),
        *(EGL.EGL_RED_SIZE, 8, EGL.EGL_ALPHA_SIZE, 8, EGL.EGL_DEPTH_SIZE, 24),
    )
    config, count = EGL.EGLConfig(), EGL.EGLint()
    EGL.eglChooseConfig(display, wanted, ctypes.pointer(config), 1, ctypes.pointer(count))
    size = attributes(EGL.EGL_WIDTH, SIZE, EGL.EGL_HEIGHT, SIZE)
    surface = EGL.eglCreatePbufferSurface(display, config, size)
    EGL.eglBindAPI(EGL.EGL_OPENGL_API)
    return display, config, surface


@functools.cache
def available():
    try:
        return bool(_display() and ctypes.util.find_library("GLU"))
    except Exception:  # PyOpenGL fails in many ways when a library is absent
        return False


@contextlib.contextmanager
def current():
    """PyOpenGL's GL module on a new context. Blender's own context is put back afterwards."""
    from OpenGL import EGL, GL

    display, config, surface = _display()
    context = EGL.eglCreateContext(display, config, EGL.EGL_NO_CONTEXT, None)
    previous = (
        EGL.eglGetCurrentDisplay() or display,
        EGL.eglGetCurrentSurface(EGL.EGL_DRAW),
        EGL.eglGetCurrentSurface(EGL.EGL_READ),
        EGL.eglGetCurrentContext(),
    )
    EGL.eglMakeCurrent(display, surface, surface, context)
    try:
        yield GL
    finally:
        EGL.eglMakeCurrent(*previous)
        EGL.eglDestroyContext(display, context)
        EGL.eglDestroySurface(display, surface)


def load_matrix(GL, mode, matrix):
    GL.glMatrixMode(mode)
    GL.glLoadMatrixd(np.array(matrix, np.float64).T.copy())


def set_lights(GL, lights):
    for index, light in enumerate(lights):
        GL.glEnable(GL.GL_LIGHT0 + index)
        for name, value in vars(light).items():
            GL.glLightfv(GL.GL_LIGHT0 + index, getattr(GL, f"GL_{name.upper()}"), np.ravel(value))


def set_material(GL, face, material):
    for name in ("ambient", "diffuse", "specular", "emission", "shininess"):
        GL.glMaterialfv(face, getattr(GL, f"GL_{name.upper()}"), np.ravel(getattr(material, name)))


def set_model(GL, model):
    GL.glEnable(GL.GL_LIGHTING)
    GL.glLightModelfv(GL.GL_LIGHT_MODEL_AMBIENT, model.ambient)
    GL.glLightModeli(GL.GL_LIGHT_MODEL_LOCAL_VIEWER, model.local_viewer)
    GL.glLightModeli(GL.GL_LIGHT_MODEL_TWO_SIDE, model.two_side)
    control = GL.GL_SEPARATE_SPECULAR_COLOR if model.separate_specular else GL.GL_SINGLE_COLOR
    GL.glLightModeli(GL.GL_LIGHT_MODEL_COLOR_CONTROL, control)


def set_state(GL, lights, material, model):
    set_lights(GL, lights)
    set_material(GL, GL.GL_FRONT_AND_BACK, material)
    set_model(GL, model)


def set_color_material(GL, color_material):
    face, mode = (
        getattr(GL, f"GL_{x.upper()}") for x in (color_material.face, color_material.mode)
    )
    GL.glColorMaterial(face, mode)
    GL.glEnable(GL.GL_COLOR_MATERIAL)


def draw(GL, mode, positions, normals, colors=None, uvs=None):
    arrays = [
        (GL.GL_VERTEX_ARRAY, functools.partial(GL.glVertexPointer, 3), positions),
        (GL.GL_NORMAL_ARRAY, GL.glNormalPointer, normals),
        (GL.GL_COLOR_ARRAY, functools.partial(GL.glColorPointer, 4), colors),
        (GL.GL_TEXTURE_COORD_ARRAY, functools.partial(GL.glTexCoordPointer, 2), uvs),
    ]
    alive = []
    for state, point_at, values in arrays:
        if values is not None:
            alive.append(np.ascontiguousarray(values, np.float32))
            GL.glEnableClientState(state)
            point_at(GL.GL_FLOAT, 0, ctypes.c_void_p(alive[-1].ctypes.data))
    GL.glDrawArrays(mode, 0, len(positions))
    for state, _, _ in arrays:
        GL.glDisableClientState(state)


def feedback(GL, floats, drawing):
    """The raw GL_3D_COLOR feedback buffer of `drawing()`."""
    from OpenGL.raw.GL.VERSION import GL_1_0 as raw

    buffer = np.empty(floats, np.float32)
    raw.glFeedbackBuffer(floats, GL.GL_3D_COLOR, buffer)
    raw.glRenderMode(GL.GL_FEEDBACK)
    drawing()
    used = raw.glRenderMode(GL.GL_RENDER)
    assert used >= 0, "the feedback buffer overflowed"
    return buffer[:used]


def see_everything(GL):
    load_matrix(GL, GL.GL_PROJECTION, np.diag([1 / EVERYWHERE] * 3 + [1]))
    GL.glMatrixMode(GL.GL_MODELVIEW)


def point_colors(GL, positions, normals, colors=None):
    """The lit front colour of each vertex, (N, 4)."""
    see_everything(GL)
    count = len(positions)
    buffer = feedback(GL, 8 * count + 8, lambda: draw(GL, GL.GL_POINTS, positions, normals, colors))
    return buffer.reshape(count, 8)[:, 4:]


def triangle_colors(GL, positions, normals, colors=None):
    """The colour that each corner of the triangles is drawn with, by the side that shows."""
    see_everything(GL)
    count = len(positions) // 3
    buffer = feedback(
        GL, 23 * count + 8, lambda: draw(GL, GL.GL_TRIANGLES, positions, normals, colors)
    )
    return buffer.reshape(count, 23)[:, 2:].reshape(-1, 7)[:, 3:]


def pixels(GL):
    """The framebuffer as (SIZE, SIZE, 4) bytes, top row first."""
    data = GL.glReadPixels(0, 0, SIZE, SIZE, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE)
    return np.frombuffer(data, np.uint8).reshape(SIZE, SIZE, 4)[::-1]


def use_srgb_framebuffer(GL):
    """GL_FRAMEBUFFER_SRGB is still to be enabled."""
    GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))
    for place, storage in (
        (GL.GL_COLOR_ATTACHMENT0, GL.GL_SRGB8_ALPHA8),
        (GL.GL_DEPTH_ATTACHMENT, GL.GL_DEPTH_COMPONENT24),
    ):
        GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, buffer := GL.glGenRenderbuffers(1))
        GL.glRenderbufferStorage(GL.GL_RENDERBUFFER, storage, SIZE, SIZE)
        GL.glFramebufferRenderbuffer(GL.GL_FRAMEBUFFER, place, GL.GL_RENDERBUFFER, buffer)
