/* Display lists, the attribute stack, and lights and a model that change between shapes. */
#include "stage.h"

static GLuint first;

static void branch(int depth)
{
    glCallList(first);
    for (int side = -1; depth && side <= 1; side += 2) {
        glPushMatrix();
        glTranslatef(0, 1, 0);
        glRotatef(side * (25 + rand() % 20), 0, .3, 1);
        glScalef(.75, .75, .75);
        branch(depth - 1);
        glPopMatrix();
    }
}

static void draw(void)
{
    GLfloat tint[] = {1, .3, .2, 1}, place[] = {-1, 0, 1, 0}, dim[] = {.6, .1, .5, 1};
    first = glGenLists(3);
    glNewList(first, GL_COMPILE);
    glPushMatrix();
    glRotatef(-90, 1, 0, 0);
    glutSolidCone(.3, 1.2, 8, 1);
    glPopMatrix();
    glEndList();
    glNewList(first + 1, GL_COMPILE);
    glLightfv(GL_LIGHT1, GL_DIFFUSE, tint);
    glLightfv(GL_LIGHT1, GL_POSITION, place);
    glEnable(GL_LIGHT1);
    glEndList();
    tint[0] = 0; /* the list has its own copy */
    glNewList(first + 2, GL_COMPILE_AND_EXECUTE);
    AT(-3, 2, glutSolidSphere(.8, 12, 9));
    glEndList();

    glPushAttrib(GL_LIGHTING_BIT | GL_TRANSFORM_BIT);
    glEnable(GL_NORMALIZE);
    paint(GL_FRONT, .3, .8, .3);
    AT(0, -2, branch(3));
    glListBase(first);
    AT(5.5, -1.5, glCallLists(2, GL_UNSIGNED_BYTE, "\1\2"));
    glPopAttrib();

    glLightModelfv(GL_LIGHT_MODEL_AMBIENT, dim);
    AT(-3, -1, glutSolidTorus(.4, .8, 9, 12));
    glEnable(GL_COLOR_MATERIAL);
    glColor3ub(250, 200, 20);
    glNormal3f(0, .6, .8);
    AT(2.5, -2.5, glRectf(0, 0, 1.5, 1.5));
}
