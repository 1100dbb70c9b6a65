/* Culling of either side, two-sided light, and clip planes that differ between shapes. */
#include "stage.h"

static void draw(void)
{
    GLdouble front[] = {0, 0, -1, .3}, top[] = {.2, -1, 0, .5};
    paint(GL_FRONT, .9, .3, .2);
    paint(GL_BACK, .2, .8, .9);
    glLightModeli(GL_LIGHT_MODEL_TWO_SIDE, GL_TRUE);
    glEnable(GL_CULL_FACE);
    AT(-2.8, 1.5, glutSolidTorus(.4, .8, 9, 12));
    glCullFace(GL_FRONT);
    AT(0, 1.5, glutSolidSphere(1.1, 12, 9));
    glFrontFace(GL_CW);
    AT(2.8, 1.5, glScalef(-1, 1, 1); glutSolidCube(1.6));
    glCullFace(GL_FRONT_AND_BACK);
    glutSolidCube(9);
    glFrontFace(GL_CCW);
    glDisable(GL_CULL_FACE);
    glEnable(GL_CLIP_PLANE0);
    AT(-2, -1.5, glClipPlane(GL_CLIP_PLANE0, front); glutSolidSphere(1.2, 40, 30));
    glEnable(GL_CLIP_PLANE3);
    glShadeModel(GL_SMOOTH);
    AT(1.5, -1.5, glClipPlane(GL_CLIP_PLANE0, front); glClipPlane(GL_CLIP_PLANE3, top); glutSolidTorus(.5, .9, 30, 40));
}
