/* With no projection, GL looks along +z, yet it takes the viewer to be on the other side. */
#include "stage.h"

static void draw(void)
{
    glMatrixMode(GL_PROJECTION), glLoadIdentity();
    glMatrixMode(GL_MODELVIEW), glLoadIdentity();
    glLightModeli(GL_LIGHT_MODEL_TWO_SIDE, 1);
    paint(GL_BACK, .9, .6, .1);
    AT(-.3, .2, glutSolidTeapot(.4));
    glEnable(GL_CULL_FACE);
    AT(.4, -.4, glutSolidTorus(.15, .3, 9, 14));
}
