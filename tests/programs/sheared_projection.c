/* The model's transformations are on the projection stack, as beginners often leave them. */
#include "stage.h"

static void draw(void)
{
    glMatrixMode(GL_PROJECTION);
    glRotatef(20, 0, 0, 1), glScalef(1, 1.5, 1), glRotatef(20, 0, 0, 1);
    glutSolidTeapot(1.5);
    glTranslatef(1, 1, 0);
    glutSolidTorus(.3, .8, 12, 20);
}
