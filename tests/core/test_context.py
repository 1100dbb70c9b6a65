import ctypes

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gl_lighting.core import shade_mesh
from gl_lighting.core.gl import Context, GLError, shapes
from gl_lighting.core.gl.classic_scenes import CLASSIC_SCENES
from gl_lighting.core.gl.constants import Constants
from gl_lighting.core.gl.lighting_calls import LIGHT_FIELDS, MATERIAL_FIELDS
from gl_lighting.core.normals import face_normals
from gl_lighting.core.transforms import to_eye_space, unit
from support import states
from support.real_context import colors_of

READABLE = """CURRENT_COLOR CURRENT_NORMAL LIGHT_MODEL_AMBIENT LIGHT_MODEL_LOCAL_VIEWER
LIGHT_MODEL_TWO_SIDE LIGHT_MODEL_COLOR_CONTROL COLOR_MATERIAL_FACE COLOR_MATERIAL_PARAMETER
FRONT_FACE SHADE_MODEL MAX_LIGHTS MATRIX_MODE MODELVIEW_MATRIX PROJECTION_MATRIX
MODELVIEW_STACK_DEPTH PROJECTION_STACK_DEPTH LIGHTING COLOR_MATERIAL NORMALIZE RESCALE_NORMAL
LIGHT0 LIGHT1 LIGHT2"""


def state_of(gl):
    values = [gl.glGetFloatv(getattr(gl, f"GL_{name}")) for name in READABLE.split()]
    values += [gl.glGetLightfv(gl.GL_LIGHT0 + at, name) for at in range(3) for name in LIGHT_FIELDS]
    sides = (gl.GL_FRONT, gl.GL_BACK)
    values += [gl.glGetMaterialfv(side, name) for side in sides for name in MATERIAL_FIELDS]
    return np.concatenate([np.ravel(value) for value in values])


def clear_of_edges(context):
    def clear(draw):
        state = draw.state
        eye = to_eye_space(state.modelview, "normalize", draw.positions, draw.normals)
        return states.off_the_edges(*eye, [each.light for each in state.lights], at_least=0)

    result = np.concatenate([clear(draw) for draw in context._draws])
    assert result.mean() > 0.85
    return result


def random_program(gl, seed):
    rng = np.random.default_rng(seed)

    def pick(*names):
        return getattr(gl, f"GL_{rng.choice(names)}")

    def light():
        return gl.GL_LIGHT0 + int(rng.integers(3))

    def material():
        side = pick("FRONT", "BACK", "FRONT_AND_BACK")
        name = pick("AMBIENT", "DIFFUSE", "SPECULAR", "AMBIENT_AND_DIFFUSE")
        gl.glMaterialfv(side, name, states.color(rng))
        gl.glMaterialf(side, gl.GL_SHININESS, rng.uniform(1, 8))

    def color():
        size, suffix = rng.choice([3, 4]), rng.choice(["f", "d", "b", "ub", "s", "us", "i", "ui"])
        top = (
            1 if suffix in "fd" else 2 ** ({"b": 7, "s": 15, "i": 31}[suffix[-1]] + len(suffix) - 1)
        )
        values = [x if top == 1 else int(x * top) for x in states.color(rng)[:size]]
        getattr(gl, f"glColor{size}{suffix}")(*values)

    def primitive():
        gl.glBegin(int(rng.integers(10)))
        for _ in range(rng.integers(3, 9)):
            [material, color, lambda: None][rng.integers(3)]()
            if rng.random() < 0.3:
                gl.glNormal3b(*rng.integers(-70, 70, 3).tolist())
            else:
                gl.glNormal3fv(rng.uniform(-0.6, 0.6, 3))
            gl.glVertex3fv(rng.uniform(-2, 2, 3))
        gl.glEnd()

    def nested():
        gl.glPushMatrix()
        gl.gluLookAt(*rng.uniform(-3, 3, 9))
        gl.glMultMatrixf(np.identity(4) + np.pad(rng.uniform(-0.1, 0.1, (4, 3)), ((0, 0), (0, 1))))
        gl.glLightfv(light(), gl.GL_POSITION, (*rng.uniform(-4, 4, 3), rng.choice([0, 1, 2])))
        gl.glutSolidTorus(0.3, 1, 3, 4)
        gl.glPopMatrix()

    def projection():
        gl.glMatrixMode(gl.GL_PROJECTION)
        gl.glLoadIdentity()
        box = (-1, 2, -3, 1, 1.5, 9)
        gl.glOrtho(*box) if rng.random() < 0.5 else gl.glFrustum(*box)
        gl.gluPerspective(*rng.uniform((20, 1, 1, 5), (90, 2, 2, 9)))
        gl.glMatrixMode(gl.GL_MODELVIEW)

    def switch():
        cap = pick("COLOR_MATERIAL", "NORMALIZE", "RESCALE_NORMAL", "LIGHT1")
        gl.glEnable(cap) if rng.random() < 0.6 else gl.glDisable(cap)

    def saved():
        gl.glGetFloatv(gl.GL_CURRENT_COLOR)  # Mesa defers glColor until it is read
        # Against the specification, Mesa's GL_ENABLE_BIT alone does not save the lights' switches.
        both = gl.GL_ENABLE_BIT | gl.GL_LIGHTING_BIT
        gl.glPushAttrib([both, pick("LIGHTING_BIT", "TRANSFORM_BIT")][rng.integers(2)])
        switch(), material(), nested()
        gl.glPopAttrib()

    steps = [
        *(saved, material, color, primitive, primitive, nested, projection, switch),
        lambda: gl.glLightfv(light(), pick("DIFFUSE", "SPECULAR"), states.color(rng)),
        lambda: gl.glLightiv(light(), gl.GL_AMBIENT, rng.integers(0, 2**28, 4).tolist()),
        lambda: gl.glLightfv(light(), gl.GL_SPOT_DIRECTION, rng.normal(size=3)),
        lambda: gl.glLighti(gl.GL_LIGHT2, gl.GL_SPOT_CUTOFF, int(rng.integers(40, 90))),
        lambda: gl.glLightf(light(), pick("LINEAR_ATTENUATION", "SPOT_EXPONENT"), rng.random()),
        lambda: gl.glLightModelfv(gl.GL_LIGHT_MODEL_AMBIENT, states.color(rng)),
        lambda: gl.glLightModeli(gl.GL_LIGHT_MODEL_LOCAL_VIEWER, int(rng.integers(2))),
        lambda: gl.glColorMaterial(pick("FRONT", "FRONT_AND_BACK"), pick("DIFFUSE", "EMISSION")),
        lambda: gl.glTranslatef(*rng.uniform(-1, 1, 3)),
        lambda: gl.glRotated(rng.uniform(0, 360), *rng.normal(size=3)),
        lambda: gl.glScalef(*rng.uniform(0.9, 1.2, 3) * rng.choice([-1, 1])),
        lambda: gl.glFrontFace(pick("CW", "CCW")),
    ]
    for cap in (gl.GL_LIGHTING, gl.GL_LIGHT0, gl.GL_LIGHT2):
        gl.glEnable(cap)
    gl.glMaterialf(gl.GL_FRONT_AND_BACK, gl.GL_SHININESS, 3)
    for index in rng.integers(len(steps), size=120):
        steps[index]()


@pytest.mark.parametrize("seed", range(8))
def test_random_programs_match_mesa(GL, seed):
    ours = Context()
    random_program(ours, seed)
    real = colors_of(GL, lambda gl: random_program(gl, seed))
    clear = clear_of_edges(ours)
    assert_allclose(ours.colors()[clear], real[clear], atol=1e-4, rtol=0)
    assert_allclose(state_of(ours), state_of(GL), atol=1e-4, rtol=1e-5)


@pytest.mark.parametrize("name", CLASSIC_SCENES)
def test_classic_scenes_match_mesa(GL, name):
    ours, program = Context(), CLASSIC_SCENES[name].program
    program(ours)
    clear = clear_of_edges(ours)
    assert_allclose(ours.colors()[clear], colors_of(GL, program)[clear], atol=1e-4, rtol=0)
    assert_allclose(state_of(ours), state_of(GL), atol=1e-4)


def test_constants_and_defaults_are_those_of_gl(GL):
    from OpenGL import GLU

    theirs = vars(GL) | vars(GLU)
    common = [name for name in vars(Constants) if name.startswith("GL") and name in theirs]
    assert len(common) > 1000
    assert all(getattr(Constants, name) == theirs[name] % 2**32 for name in common)
    ours = Context()
    assert_allclose(state_of(ours), state_of(GL), atol=1e-7)
    assert all(ours.glIsEnabled(cap) == GL.glIsEnabled(cap) for cap in ours._enabled)
    for name in (GL.GL_DIFFUSE, GL.GL_COLOR_INDEXES):
        real = GL.glGetMaterialiv(GL.GL_FRONT, name)
        assert_allclose(ours.glGetMaterialiv(GL.GL_FRONT, name)[:3], real[:3], rtol=1e-6)


def test_whatever_mesa_lets_be_read_or_enabled_raises_no_error(GL):
    raw, ours, taken = ctypes.CDLL("libGL.so.1"), Context(), 0
    beyond = ("GL_COMPRESSED_TEXTURE_FORMATS",)  # a list of the driver's
    for name, value in vars(Constants).items():
        if name.startswith("GL_") and name not in beyond:
            raw.glGetDoublev(value, (ctypes.c_double * 256)())
            if not raw.glGetError():
                taken += ours.glGetDoublev(value) is not None
            raw.glIsEnabled(value)
            if not raw.glGetError():
                ours.glEnable(value)
    assert taken > 300
    ours.glViewport(1, 2, 30, 40)
    assert ours.glGetIntegerv(ours.GL_VIEWPORT).tolist() == [1, 2, 30, 40]


def test_lists_arrays_and_evaluators_take_pyopengls_forms(GL):
    net = np.random.default_rng(1).uniform((-1, -1, -1, 1), (1, 1, 1, 3), (3, 4, 4))
    corners = np.float32([(0, 0, 0), (1, 0, 0), (0, 1, 1)])

    def program(gl):
        for cap in (gl.GL_LIGHTING, gl.GL_LIGHT0, gl.GL_AUTO_NORMAL, gl.GL_MAP2_VERTEX_4):
            gl.glEnable(cap)
        gl.glLightfv(gl.GL_LIGHT0, gl.GL_POSITION, (1, 2, 3, 0))
        first = gl.glGenLists(2)
        gl.glNewList(first + 1, gl.GL_COMPILE)
        gl.glMap2f(gl.GL_MAP2_VERTEX_4, 0, 2, -1, 1, net)
        gl.glRotatef(30, 0, 1, 0)
        gl.glEndList()
        gl.glCallLists([first + 1, first + 1])
        gl.glEnableClientState(gl.GL_VERTEX_ARRAY)
        gl.glVertexPointer(3, gl.GL_FLOAT, 0, corners)
        gl.glBegin(gl.GL_POINTS)
        for u in np.linspace(0, 2, 9):
            gl.glEvalCoord2f(u, 0.8 - u / 2)
        gl.glNormal3f(0, 0.6, 0.8)
        gl.glArrayElement(2)
        gl.glEnd()

    ours = Context()
    program(ours)
    assert len(np.unique(ours.colors()[:, 0])) > 3
    assert_allclose(ours.colors(), colors_of(GL, program), atol=1e-4)


def test_constants_can_be_imported():
    from gl_lighting.core.gl import GL_LIGHT1

    assert GL_LIGHT1 == 0x4001


def overflow(gl):
    for _ in range(32):
        gl.glPushMatrix()


REFUSED = {
    "ninth light": lambda gl: gl.glLightf(gl.GL_LIGHT0 + 8, gl.GL_SPOT_EXPONENT, 1),
    "light emission": lambda gl: gl.glLightfv(gl.GL_LIGHT0, gl.GL_EMISSION, (1, 1, 1, 1)),
    "cutoff": lambda gl: gl.glLightf(gl.GL_LIGHT0, gl.GL_SPOT_CUTOFF, 120),
    "exponent": lambda gl: gl.glLighti(gl.GL_LIGHT0, gl.GL_SPOT_EXPONENT, 129),
    "attenuation": lambda gl: gl.glLightf(gl.GL_LIGHT1, gl.GL_LINEAR_ATTENUATION, -1),
    "shininess": lambda gl: gl.glMaterialf(gl.GL_FRONT_AND_BACK, gl.GL_SHININESS, 200),
    "face": lambda gl: gl.glMaterialf(gl.GL_CW, gl.GL_SHININESS, 2),
    "both faces": lambda gl: gl.glGetMaterialfv(gl.GL_FRONT_AND_BACK, gl.GL_DIFFUSE),
    "control": lambda gl: gl.glLightModeli(gl.GL_LIGHT_MODEL_COLOR_CONTROL, gl.GL_TRUE),
    "tracking": lambda gl: gl.glColorMaterial(gl.GL_BACK, gl.GL_SHININESS),
    "enable": lambda gl: gl.glEnable(gl.GL_DIFFUSE),
    "shade model": lambda gl: gl.glShadeModel(gl.GL_FRONT),
    "winding": lambda gl: gl.glFrontFace(gl.GL_FRONT),
    "matrix mode": lambda gl: gl.glMatrixMode(gl.GL_FLAT),
    "ortho": lambda gl: gl.glOrtho(1, 1, 0, 1, 0, 1),
    "frustum": lambda gl: gl.glFrustum(-1, 1, -1, 1, 0, 1),
    "underflow": lambda gl: gl.glPopMatrix(),
    "overflow": overflow,
    "end": lambda gl: gl.glEnd(),
    "cull": lambda gl: gl.glCullFace(gl.GL_CW),
    "plane": lambda gl: gl.glClipPlane(gl.GL_LIGHT0, (1, 0, 0, 0)),
    "list 0": lambda gl: gl.glNewList(0, gl.GL_COMPILE),
    "end of list": lambda gl: gl.glEndList(),
    "attributes": lambda gl: gl.glPopAttrib(),
    "grid": lambda gl: gl.glMapGrid2f(0, 0, 1, 1, 0, 1),
}


@pytest.mark.parametrize("call", REFUSED.values(), ids=REFUSED)
def test_errors_are_mesas_and_change_nothing(GL, call):
    ours = Context()
    with pytest.raises(GL.GLError) as real:
        call(GL)
    with pytest.raises(GLError) as found:
        call(ours)
    assert found.value.err == real.value.err == getattr(GL, found.value.name)
    assert found.value.name in str(found.value)
    assert_allclose(state_of(ours), state_of(GL), atol=1e-7)


@pytest.mark.parametrize(
    "call",
    [
        lambda gl: gl.glLightf(gl.GL_LIGHT0, gl.GL_SPOT_EXPONENT, 5),
        lambda gl: gl.glTranslatef(1, 2, 3),
        lambda gl: gl.glEnable(gl.GL_LIGHTING),
        lambda gl: gl.glBegin(gl.GL_POINTS),
    ],
)
def test_state_cannot_change_inside_begin(GL, call):
    ours = Context()
    for gl in (ours, GL):
        gl.glBegin(gl.GL_POINTS)
    with pytest.raises(GLError, match="GL_INVALID_OPERATION"):
        call(ours)
    ours.glEnd()
    call(GL)
    with pytest.raises(GL.GLError) as real:  # PyOpenGL asks for errors only at glEnd
        GL.glEnd()
    assert real.value.err == GL.GL_INVALID_OPERATION
    assert_allclose(state_of(ours), state_of(GL), atol=1e-7)


def test_pyopengls_names_without_a_suffix(GL):
    def program(gl):
        for cap in (gl.GL_LIGHTING, gl.GL_LIGHT0, gl.GL_COLOR_MATERIAL):
            gl.glEnable(cap)
        gl.glRotate(20, 1, 0, 0), gl.glScale(1, 2, 1), gl.glTranslate(0, 0, -1)
        gl.glLight(gl.GL_LIGHT0, gl.GL_POSITION, (1, 2, 3, 1))
        gl.glMaterial(gl.GL_FRONT, gl.GL_EMISSION, (0.1, 0, 0.2, 1))
        gl.glBegin(gl.GL_POINTS)
        (
            gl.glColor(0.5, 0.4, 0.3),
            gl.glNormal(0, 0.6, 0.8),
            gl.glVertex(1, 0),
            gl.glVertex((0, 1, 1)),
        )
        gl.glEnd()

    ours = Context()
    program(ours)
    assert_allclose(ours.colors(), colors_of(GL, program), atol=1e-4)
    ours.glRectf(0, 0, 2, 1)
    assert ours.scene().meshes[0].positions.max(axis=0).tolist() == [2, 1, 0]


def test_a_scalar_form_refuses_a_vector_parameter():
    with pytest.raises(GLError, match="GL_INVALID_ENUM: GL_DIFFUSE needs glLightfv"):
        Context().glLightf(Context.GL_LIGHT0, Context.GL_DIFFUSE, 1)


def test_a_homogeneous_vertex_is_divided_by_w():
    gl = Context()
    gl.glEnable(gl.GL_LIGHTING)
    gl.glEnable(gl.GL_LIGHT0)
    gl.glLightfv(gl.GL_LIGHT0, gl.GL_POSITION, (0, 0, 4, 1))
    gl.glBegin(gl.GL_POINTS)
    gl.glVertex4f(6, 0, 0, 2)
    gl.glEnd()
    assert_allclose(gl.colors()[0, :3], 0.04 + 0.8 * 0.8, 1e-6)


@pytest.mark.parametrize(
    ("quads", "volume"),
    [
        (shapes.sphere(2, 64, 64), 4 / 3 * np.pi * 8),
        (shapes.torus(0.5, 2, 64, 64), np.pi**2),
        (shapes.cube(3), 27),
        (shapes.cone(1, 3, 64, 4), np.pi),
        (shapes.cylinder(1, 3, 64, 4), 3 * np.pi),
    ],
)
def test_shapes_are_closed_and_face_outwards(quads, volume):
    positions, normals = (each.reshape(-1, 4, 3) for each in quads)
    faces = face_normals(quads[0], np.arange(len(quads[0])).reshape(-1, 4))
    assert_allclose(np.linalg.norm(normals, axis=2), 1)
    assert (unit(normals.sum(axis=1)) * faces).sum(axis=1).min() > 0.999
    tetrahedra = np.linalg.det(positions[:, [0, 1, 2]]) + np.linalg.det(positions[:, [0, 2, 3]])
    assert tetrahedra.sum() / 6 == pytest.approx(volume, rel=0.01)


@pytest.mark.parametrize("name", CLASSIC_SCENES)
def test_a_scene_has_the_colours_of_its_context(name):
    gl = Context()
    CLASSIC_SCENES[name].program(gl)
    scene = gl.scene()
    found = np.concatenate([shade_mesh(scene, mesh) for mesh in scene.meshes])
    known = np.unique(gl.colors() @ (1, 2.1, 4.3, 0))
    after = np.searchsorted(known, found @ (1, 2.1, 4.3, 0) - 1e-4).clip(max=len(known) - 1)
    assert_allclose(known[after], found @ (1, 2.1, 4.3, 0), atol=2e-4)
    assert not scene.notes


def triangle(gl, between=lambda corner: None):
    gl.glBegin(gl.GL_TRIANGLES)
    for index, corner in enumerate([(0, 0), (1, 0), (0, 1)]):
        between(index)
        gl.glVertex2fv(corner)
    gl.glEnd()


def lit_context():
    gl = Context()
    gl.glEnable(gl.GL_LIGHTING)
    gl.glEnable(gl.GL_LIGHT0)
    return gl


def test_a_material_that_changes_within_a_face_becomes_vertex_colours():
    gl = lit_context()
    triangle(gl, lambda at: gl.glMaterialfv(gl.GL_FRONT, gl.GL_DIFFUSE, (at / 3, 0.5, 0.2, 1)))
    scene = gl.scene()
    assert_allclose(shade_mesh(scene, scene.meshes[0]), gl.colors(), atol=1e-6)
    triangle(gl, lambda at: gl.glMaterialf(gl.GL_FRONT, gl.GL_SHININESS, at))
    assert "within a face" in gl.scene().notes[0]


def test_shapes_keep_their_own_lights_shear_and_unnormalised_normals():
    gl = lit_context()
    gl.glNormal3f(0.1, 0.2, 0.6)
    triangle(gl)
    gl.glLightfv(gl.GL_LIGHT0, gl.GL_POSITION, (1, 2, 3, 1))
    gl.glScalef(1, 2, 1.5)
    gl.glRotatef(30, 1, 1, 0)
    triangle(gl)
    scene = gl.scene()
    assert [mesh.lights for mesh in scene.meshes] == [(0,), (1,)]
    found = np.concatenate([shade_mesh(scene, mesh) for mesh in scene.meshes])
    assert_allclose(found, gl.colors(), atol=1e-6)


def test_blending_is_by_alpha_until_its_function_is_set():
    for factors, blends in (((), True), ((Context.GL_ONE, Context.GL_ZERO), False)):
        gl = lit_context()
        gl.glEnable(gl.GL_BLEND)
        if factors:
            gl.glBlendFunc(*factors)
        triangle(gl)
        assert gl.scene().blend == blends


def test_the_order_of_calls_decides_whether_a_light_follows_the_eye():
    for name, follows in (("headlight", True), ("moving-light", False)):
        gl = Context()
        CLASSIC_SCENES[name].program(gl)
        light = gl.scene().lights[0]
        assert light.follows_eye == follows
        assert_array_equal(light.light.position, (0, 0, 5 if follows else 1.5, 1))
