/* Later faces cover earlier ones, under a projection that counts y downwards. */
#include "stage.h"

static void draw(void)
{
    glDisable(GL_DEPTH_TEST);
    glMatrixMode(GL_PROJECTION), glLoadIdentity(), glOrtho(0, 8, 6, 0, -3, 3);
    glMatrixMode(GL_MODELVIEW), glLoadIdentity();
    for (int i = 0; i < 12; i++) {
        paint(GL_FRONT, i % 2, .5, 1 - i / 12.);
        AT(1.2 + i * .5, 2 + i % 3, i % 4 ? glutSolidTorus(.3, .7, 6, 9) : glutSolidCube(1.2));
    }
}
