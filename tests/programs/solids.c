/* Every solid of GLUT and GLU, smooth and then flat. */
#include "stage.h"

static void row(float y)
{
    GLUquadric *quadric = gluNewQuadric();
    AT(-3.6, y, glutSolidSphere(.6, 7, 5));
    AT(-2.2, y, glutSolidTorus(.2, .45, 5, 7));
    AT(-.9, y, glutSolidCone(.6, 1, 6, 2));
    AT(.4, y, glutSolidCube(.9));
    AT(1.8, y, glutSolidTeapot(.5));
    AT(3.3, y, glutSolidCylinder(.5, .8, 7, 2));
    y -= 1.5;
    AT(-3.6, y, gluSphere(quadric, .6, 7, 5));
    AT(-2.2, y, gluCylinder(quadric, .6, .2, .9, 6, 2));
    AT(-.9, y, gluDisk(quadric, .2, .6, 6, 2));
    AT(.4, y, glScalef(.7, .7, .7); glutSolidIcosahedron());
    AT(1.8, y, glScalef(.7, .7, .7); glutSolidOctahedron());
    glEnable(GL_NORMALIZE);
    AT(3.3, y, glScalef(.4, .4, .4); glutSolidDodecahedron());
    glDisable(GL_NORMALIZE);
}

static void draw(void)
{
    paint(GL_FRONT, .9, .5, .2);
    row(2.3);
    glShadeModel(GL_FLAT);
    row(-.7);
}
