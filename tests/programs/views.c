/* A backdrop, two viewports and an overlay, each with a projection of its own. */
#include "stage.h"

static void panel(float left, float bottom, float right, float top)
{
    glPushAttrib(GL_ENABLE_BIT);
    glDisable(GL_LIGHTING), glDisable(GL_DEPTH_TEST);
    glMatrixMode(GL_PROJECTION), glPushMatrix(), glLoadIdentity(), gluOrtho2D(0, 1, 0, 1);
    glMatrixMode(GL_MODELVIEW), glPushMatrix(), glLoadIdentity();
    glBegin(GL_QUADS);
    glColor3f(.6, .1, .1), glVertex2f(left, bottom), glVertex2f(right, bottom);
    glColor3f(.1, .5, .1), glVertex2f(right, top), glVertex2f(left, top);
    glEnd();
    glPopMatrix(), glMatrixMode(GL_PROJECTION), glPopMatrix(), glMatrixMode(GL_MODELVIEW);
    glPopAttrib();
}

static void draw(void)
{
    GLint window[4];
    glGetIntegerv(GL_VIEWPORT, window);
    panel(0, 0, 1, .5);
    glViewport(0, 0, window[2] / 2, window[3]);
    AT(2, 0, glutSolidTeapot(2.4));
    glViewport(window[2] / 2, 60, window[2] / 2, window[3] / 2);
    AT(0, 0, glutSolidTorus(1, 2.9, 12, 16));
    glViewport(0, 0, window[2], window[3]);
    panel(.1, .4, .7, .5);
}
