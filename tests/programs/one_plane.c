/* One clip plane through coarse faces, in a viewport that is smaller than the window. */
#include "stage.h"

static void draw(void)
{
    GLdouble plane[] = {-1, -.5, 0, 1};
    glViewport(-20, -30, 400, 280);
    glClipPlane(GL_CLIP_PLANE1, plane);
    glEnable(GL_CLIP_PLANE1);
    AT(0, 0, glutSolidCube(3));
}
