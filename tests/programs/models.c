/* A lighting model that changes between shapes, and normals of length 0. */
#include "stage.h"

static void bowl(void)
{
    static const GLdouble rim[] = {0, 0, -1, .2};
    glClipPlane(GL_CLIP_PLANE0, rim);
    glutSolidSphere(1.3, 40, 30);
}

static void draw(void)
{
    paint(GL_BACK, .9, .2, .1);
    glEnable(GL_NORMALIZE);
    glNormal3f(0, 0, 0);
    AT(-1, 1.5, glRectf(0, 0, 2, 1));
    glEnable(GL_CLIP_PLANE0);
    AT(-2.8, -1, bowl());
    glLightModeli(GL_LIGHT_MODEL_TWO_SIDE, GL_TRUE);
    AT(0, -1, bowl());
    glLightModeli(GL_LIGHT_MODEL_LOCAL_VIEWER, GL_TRUE);
    AT(2.8, -1, bowl());
}
