/* Vertex arrays, each kind of primitive, and an evaluator. */
#define GL_GLEXT_PROTOTYPES
#include <stddef.h>
#include "stage.h"

typedef struct { GLubyte color[4]; GLfloat place[3]; GLshort normal[3]; } Corner;
enum { SIDES = 6 };

static void ribbon(GLenum primitive)
{
    glBegin(primitive);
    for (int i = 0; i < 8; i++) {
        glColor3f(i % 3 / 2.f, i % 2, 1 - i / 8.);
        glNormal3f(sin(i), 0, fabs(cos(i)));
        if (primitive == GL_POLYGON || primitive == GL_TRIANGLE_FAN)
            glVertex2f(.7 + .7 * cos(i * .8), .7 * sin(i * .8));
        else
            glVertex3f(i / 2 * .5, primitive == GL_QUADS ? (i + 1) / 2 % 2 : 1 - i % 2, i % 3 * .1);
    }
    glEnd();
}

static void draw(void)
{
    static const GLenum primitives[] = {GL_QUADS, GL_QUAD_STRIP, GL_TRIANGLE_STRIP, GL_TRIANGLE_FAN, GL_POLYGON};
    static const GLfloat square[] = {0, 0, 1, 0, 0, 0,  .6, 0, .8, 1.5, 0, 0,  0, .6, .8, 1.5, 1.5, 0,  0, 0, 1, 0, 1.5, .5};
    Corner *corners = (Corner *) calloc(SIDES + 1, sizeof *corners);
    GLushort indices[SIDES * 3], *next = indices;
    GLfloat net[3][4][3];
    GLuint buffer;

    glEnable(GL_COLOR_MATERIAL);
    for (int i = 0; i < 5; i++) {
        glShadeModel(GL_SMOOTH);
        AT(1.7 * i - 4.2, 1.9, ribbon(primitives[i]));
        glShadeModel(GL_FLAT);
        AT(1.7 * i - 4.2, .3, ribbon(primitives[i]));
    }
    glShadeModel(GL_SMOOTH);

    glEnableClientState(GL_VERTEX_ARRAY), glEnableClientState(GL_NORMAL_ARRAY);
    glEnableClientState(GL_COLOR_ARRAY);
    glVertexPointer(3, GL_FLOAT, sizeof(Corner), corners->place);
    glNormalPointer(GL_SHORT, sizeof(Corner), (char *) corners + offsetof(Corner, normal));
    glColorPointer(4, GL_UNSIGNED_BYTE, sizeof(Corner), corners);
    for (int i = 0; i < SIDES; i++) { /* GL reads the arrays only when it draws */
        float angle = 2 * M_PI * i / SIDES;
        corners[i] = (Corner){{40 * i, 200, 90, 255}, {cosf(angle), sinf(angle)}, {9000 * cos(angle), 0, 30000}};
        *next++ = i, *next++ = (i + 1) % SIDES, *next++ = SIDES;
    }
    corners[SIDES] = (Corner){.place = {[2] = .7}, .normal[2] = 32767, .color = {255}};
    AT(-3, -2, glDrawElements(GL_TRIANGLES, next - indices, GL_UNSIGNED_SHORT, indices));
    glGenBuffers(1, &buffer);
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    glBufferData(GL_ARRAY_BUFFER, sizeof square, square, GL_STATIC_DRAW);
    glInterleavedArrays(GL_N3F_V3F, 0, NULL);
    glColor3f(.9, .9, .2);
    AT(-1.5, -2.7, glDrawArrays(GL_QUADS, 0, 4));

    for (int v = 0; v < 3; v++)
        for (int u = 0; u < 4; u++)
            net[v][u][0] = u, net[v][u][1] = v, net[v][u][2] = (u * u + v) % 3 - 1;
    glMap2f(GL_MAP2_VERTEX_3, 0, 2, 3, 4, 0, 1, 12, 3, &net[0][0][0]);
    glEnable(GL_MAP2_VERTEX_3), glEnable(GL_AUTO_NORMAL);
    glMapGrid2f(6, 0, 2, 4, 0, 1);
    AT(1, -3, glEvalMesh2(GL_FILL, 0, 6, 0, 4));
}
