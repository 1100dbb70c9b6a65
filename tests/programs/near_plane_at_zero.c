/* With zNear at 0 there is no depth, but there is a picture. */
#include "stage.h"

static void draw(void)
{
    glDisable(GL_DEPTH_TEST);
    glMatrixMode(GL_PROJECTION), glLoadIdentity(), gluPerspective(35, 1, 0, 100);
    glMatrixMode(GL_MODELVIEW);
    AT(0, 0, glutSolidTorus(.8, 1.8, 12, 20));
}
