import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gl_lighting.core import Light, Material, shade_mesh
from gl_lighting.core.formats.c.reader import read_c
from gl_lighting.core.formats.text import MAX_BYTES, ReadError, decode
from gl_lighting.core.gl import Context
from gl_lighting.core.gl.classic_scenes import lit_sphere

PROGRAM = """\
/* A lamp over a café table */
#include <GL/glut.h>
#define SHINE 25.0f
#define HALF (1.0 / 2)
#ifndef HEIGHT
#define HEIGHT 3
#endif
static const GLfloat warm[] = {1.0f, .5, HALF / 2};  // no alpha
GLfloat place[4] = { -2., +HEIGHT, (GLfloat) 7 / 2, 1 },
        reach = 2e-1;

void init(void)
{
    glClearDepth(1.0);
    glEnable(GL_DEPTH_TEST);
    printf("glEnable(GL_LIGHT5);\\n");
    glLightfv(GL_LIGHT0 + 1, GL_DIFFUSE,
              warm);
    glLightf(GL_LIGHT1, GL_LINEAR_ATTENUATION, reach);
    glEnable(GL_LIGHTING); glEnable(GL_LIGHT1);
    glLightModeli(GL_LIGHT_MODEL_TWO_SIDE, GL_TRUE);
}

void display(void)
{
    GLfloat shine[] = { SHINE };
    gluLookAt(0, 0, 5, 0, 0, 0, 0, 1, 0);
    glLightfv(GL_LIGHT1, GL_POSITION, place);
    glMaterialfv(GL_FRONT, GL_SHININESS, shine);
    glTranslatef(-1, 0, 0);
    glutSolidSphere(1.0, 8, 6);
}
"""


def summary(program):
    scene = program.scene
    shapes = [(mesh.name, mesh.matrix.tolist(), len(mesh.positions)) for mesh in scene.meshes]
    return scene.lights, scene.model, program.surfaces, shapes, program.problems


def test_a_whole_program():
    lights, model, surfaces, shapes, problems = summary(read_c(PROGRAM))
    black = (0, 0, 0, 1)
    expected = Light(black, (1, 0.5, 0.25, 1), black, (-2, 3, 3.5, 1), linear_attenuation=0.2)
    assert [(each.name, each.light) for each in lights] == [("Light 1", expected)]
    assert model.two_side
    assert [surface.front for surface in surfaces] == [Material(shininess=25)]
    assert [(name, matrix[0][3], count) for name, matrix, count in shapes] == [("Sphere", -1, 42)]
    assert not problems


@pytest.mark.parametrize(
    "data",
    [
        *(
            PROGRAM.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        *(PROGRAM.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n")),
        *(PROGRAM.replace(" ", space).encode() for space in ("\t", "\u00a0")),
        PROGRAM.replace(" -2", " \u22122").replace("(-1", "(\u20131").encode(),
        PROGRAM.replace("fl", "\ufb02").encode() + b"\x1a",
        PROGRAM.replace("GLfloat", "\x1b[01;32m\x1b[KGLfloat\x1b[0m").encode(),
    ],
    ids=lambda data: str(len(data)),
)
def test_files_as_people_save_them(data):
    assert summary(read_c(decode(data))) == summary(read_c(PROGRAM))


def test_c_gives_the_colours_of_the_same_calls_in_python():
    gl = Context()
    lit_sphere(gl)
    text = """float white[] = {1,1,1,1}, where[] = {1,1,1,0};
        gluLookAt(0,0,10, 0,0,0, 0,1,0); glEnable(GL_LIGHT0);
        glLightfv(GL_LIGHT0, GL_POSITION, where); glMaterialfv(GL_FRONT, GL_SPECULAR, white);
        glMateriali(GL_FRONT, GL_SHININESS, 50); glutSolidSphere(1, 20, 16);"""
    ours, expected = read_c(text).scene, gl.scene()
    assert_allclose(shade_mesh(ours, ours.meshes[0]), shade_mesh(expected, expected.meshes[0]))


@pytest.mark.parametrize(
    ("before", "expression", "value"),
    [
        ("", "1 / 2", 0),
        ("", "(float)1 / 2 + 2 * -(-3)", 6.5),
        ("", "7 % 4 + 0x10 + 010", 27),
        ("", "static_cast<GLfloat>(3) / float(2)", 1.5),
        ("", "sqrtf(4) * cos(0) + (int)2.9", 4),
        ("#define SUM 1 + 2", "SUM * 3", 7),
        ("int whole = 2.7;", "whole", 2),
        ("float x = 1; x += 2; x = x * 2;", "x", 6),
        ("float x = 1; void f(void) { float x = 2; }", "x", 1),
        ("float t[2][2] = {{1, 2}, {3}};", "t[1][0] + t[1][1]", 3),
        ("float a[3]; a[1] = 4;", "a[1]", 4),
        ("static float zero; const float c{5};", "zero + c", 5),
        ("#if 0\nfloat x = 1;\n#else\nfloat x = 2;\n#endif", "x", 2),
    ],
)
def test_values(before, expression, value):
    program = read_c(f"{before}\nglMaterialf(GL_FRONT, GL_SHININESS, {expression});")
    assert (program.problems, program.surfaces[0].front.shininess) == ([], value)


SHINE = "glMaterialf(GL_FRONT, GL_SHININESS, %s);"
COLOR = "glMaterialfv(GL_FRONT, GL_DIFFUSE, %s);"


@pytest.mark.parametrize(
    ("before", "statement", "cause"),
    [
        ("for (int i = 0; i < 3; i++)", SHINE % 1, "a loop"),
        ("while (1) { if (x) { } ", SHINE % 1, "a loop"),
        ("if (a) b(); else", SHINE % 1, "a condition"),
        ("switch (key) { case 'a':", SHINE % 1, "a condition"),
        ("#ifdef SHINY", SHINE % 1, "an #if"),
        ("", "#define SET(x) " + SHINE % "x", "a macro"),
        ("", SHINE % "unknown", "'unknown' is not in the text"),
        ("", SHINE % "rand()", "rand"),
        ("", SHINE % '__import__("os").getpid()', "__import__"),
        ("", SHINE % "1 / 0", "zero"),
        ("", SHINE % 200, "GL_INVALID_VALUE"),
        ("", SHINE % "12,5", "decimal comma"),
        ("float c[] = {0,5, 0,25, 1,0, 1,0};", COLOR % "c", "'0,5' on line 1 .* decimal comma"),
        ("float c[] = {0,8, 0, 0};", COLOR % "c", "decimal comma"),
        ("float s = 2,5;", SHINE % "s", "decimal comma"),
        ("float s = 1; if (key) s = 2;", SHINE % "s", "changes on line 1 in a condition"),
        ("float s = 1; s++;", SHINE % "s", "changes on line 1"),
        ("float c[] = {1, 1, 1, 1}; load(c);", COLOR % "c", "changes on line 1"),
        ("float c[] = {1, 1, 1, 1}; if (x) c[0] = 0;", COLOR % "c", "changes on line 1"),
        ("float s = 1; void f(float s) {", SHINE % "s", "parameter"),
        ("float c[] = {1, 1};", COLOR % "c", "4 finite numbers"),
        ("", (SHINE % 1)[:-1] + " glFlush();", "';'"),
        ("glRotatef(angle, 0, 1, 0);", "glutSolidCube(1);", "matrix call on line 1"),
        ("", "glutSolidTeapot(1);", "not supported"),
        ("", "gluQuadricNormals(q, GLU_FLAT);", "GLU_SMOOTH"),
        ("glNewList(1, GL_COMPILE);", SHINE % 1, "a display list"),
        (
            "float s = 1; void key() { s = 9; }",
            SHINE % "s",
            "changes on line 1 in another function",
        ),
    ],
)
def test_what_cannot_be_read_is_listed_and_not_guessed(before, statement, cause):
    program = read_c(f"{before}\n{statement}")
    assert program.problems[-1].line == 2
    assert re.search(cause, program.problems[-1].message)
    assert program.is_empty


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("glutSolidSphere", (0.5, 5, 4)),
        ("glutSolidTorus", (0.275, 0.85, 8, 15)),
        ("glutSolidCube", (0.5,)),
        ("glutSolidCone", (0.5, 1.5, 5, 2)),
        ("glutSolidCylinder", (0.5, 1.5, 5, 2)),
        ("gluSphere", (0, 0.5, 5, 4)),
        ("gluCylinder", (0, 0.5, 0.25, 1.5, 5, 2)),
    ],
)
def test_each_shape_has_its_size(name, arguments):
    gl = Context()
    getattr(gl, name)(*arguments)
    found = read_c(f"{name}({', '.join(map(str, arguments))});").scene.meshes[0]
    assert_allclose(found.positions, gl.scene().meshes[0].positions)


def test_where_text_order_is_not_the_order_of_running():
    program = read_c(
        """float p[4]; void fill() { p[0] = 1; p[1] = 2; p[2] = 3; p[3] = 1; }
        void ball() { glTranslatef(1, 0, 0); glutSolidCube(1); }
        void display() { ball(); }
        void init() { glLightfv(GL_LIGHT0, GL_POSITION, p); }
        void reshape() { glLoadIdentity(); glTranslatef(0, 0, -6); }"""
    )
    assert list(map(str, program.problems)) == [
        "line 3: 'ball' is not followed: its shapes are read once, where it is defined",
        "line 4: glLightfv takes the matrix that 'ball' leaves, in text order",
    ]
    assert program.scene.view[2, 3] == -6


def test_a_loop_that_restores_the_matrix_spoils_nothing_after_it():
    program = read_c(
        """for (i = 0; i < 3; i++) { glPushMatrix(); glTranslatef(i, 0, 0); glPopMatrix(); }
        glutSolidCube(1);"""
    )
    assert len(program.scene.meshes) == 1


def test_a_primitive_is_taken_whole_or_not_at_all():
    text = "glBegin(GL_TRIANGLES); glVertex2f(0, 0); glVertex2i(1, 0); glVertex2f(0, %s); glEnd();"
    assert len(read_c(text % 1).scene.meshes) == 1
    program = read_c(text % "y" + "glEnable(GL_LIGHT0);")
    assert (len(program.scene.meshes), len(program.scene.lights)) == (0, 1)


def test_set_up_without_shapes_gives_every_light_and_material():
    program = read_c(
        """float red[] = {1, 0, 0}, blue[] = {0, 0, 1};
        void material_red() { glMaterialfv(GL_FRONT_AND_BACK, GL_DIFFUSE, red); }
        glMaterialfv(GL_FRONT_AND_BACK, GL_DIFFUSE, blue);
        glMaterialfv(GL_FRONT_AND_BACK, GL_DIFFUSE, (GLfloat[]){0, 1, 0, .5});
        glLightfv(GL_LIGHT3, GL_DIFFUSE, &red[0]); glEnable(GL_LIGHT0);"""
    )
    found = [(each.name, each.front.diffuse) for each in program.surfaces]
    assert found == [
        ("red", (1, 0, 0, 1)),
        ("Material", (0, 0, 1, 1)),
        ("Material", (0, 1, 0, 0.5)),
    ]
    assert [light.name for light in program.scene.lights] == ["Light 0"]
    assert [each.light for each in program.disabled_lights] == [
        replace(Light(), diffuse=(1, 0, 0, 1), specular=(0, 0, 0, 1))
    ]


def test_lights_and_camera_that_come_later_in_the_text_apply_with_a_note():
    scene = read_c("glutSolidCube(1); gluLookAt(0,0,5, 0,0,0, 0,1,0); glEnable(GL_LIGHT0);").scene
    assert (scene.view[2, 3], scene.meshes[0].lights, len(scene.notes)) == (-5, None, 2)
    assert shade_mesh(scene, scene.meshes[0]).max(axis=0)[0] == pytest.approx(0.84)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" " * (MAX_BYTES + 1), "16 MB"),
        ("{" * 200, "line 1: blocks nest"),
        ("#if 1\n" * 200, "line 101: #if nests"),
        ("\n/* open", "line 2: a comment"),
        ("glutSolidSphere(1, 90000, 90000);", "limit of 2,000,000 vertices"),
        ("".join(f"#define M{n} M{n + 1} M{n + 1}\n" for n in range(60)) + "M0", "macros"),
    ],
    ids=lambda value: value[:12],
)
def test_limits(text, message):
    with pytest.raises(ReadError, match=message):
        read_c(text)


WORDS = re.findall(
    r"[\w.]+|\S|\n", PROGRAM + "if else for do case : & ++ 1e38 0x glBegin glEnd ? '"
)
CALLS = "glScalef glRotatef glOrtho gluLookAt gluPerspective glVertex3f glNormal3b glutSolidCone"
NUMBER = st.sampled_from(["0", "1", "-1", "3", "1e38", "1e-38", "360", "x"])
ANY_CALL = st.one_of(
    st.sampled_from(["glBegin(4);", "glEnd();", "glPopMatrix();", "glMatrixMode(GL_PROJECTION);"]),
    st.sampled_from(PROGRAM.splitlines()),
    *(
        st.tuples(*[NUMBER] * count).map(lambda values, name=name: f"{name}({', '.join(values)});")
        for name, count in zip(CALLS.split(), (3, 4, 6, 9, 4, 3, 3, 4), strict=True)
    ),
)


@settings(max_examples=400)
@given(
    st.text()
    | st.lists(st.sampled_from(WORDS), max_size=60).map(" ".join)
    | st.lists(ANY_CALL, max_size=12).map("\n".join)
    | st.tuples(st.integers(0, len(PROGRAM)), st.integers(0, 30), st.sampled_from(WORDS)).map(
        lambda edit: PROGRAM[: edit[0]] + edit[2] + PROGRAM[edit[0] + edit[1] :]
    )
)
def test_any_text_ends_in_a_result_or_a_clear_error(text):
    try:
        program = read_c(decode(text.encode()))
    except ReadError as error:
        assert str(error)
    else:
        assert all(problem.line >= 1 for problem in program.problems)
        assert all(np.isfinite(mesh.positions).all() for mesh in program.scene.meshes)
