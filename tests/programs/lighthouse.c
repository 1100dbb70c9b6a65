#include <GL/glut.h>

static void paint(float red, float green, float blue)
{
    GLfloat color[] = {red, green, blue, 1};
    glMaterialfv(GL_FRONT, GL_AMBIENT_AND_DIFFUSE, color);
}

static void tower(int floors)
{
    GLUquadric *quadric = gluNewQuadric();
    for (int i = 0; i < floors; i++) {
        paint(0.9, i % 2 ? 0.9 : 0.15, i % 2 ? 0.85 : 0.1);
        gluCylinder(quadric, 1 - 0.08 * i, 0.92 - 0.08 * i, 0.8, 24, 2);
        glTranslatef(0, 0, 0.8);
    }
    paint(0.2, 0.25, 0.3);
    glutSolidCone(0.85, 0.8, 24, 2);
}

static void display(void)
{
    GLfloat sun[] = {-2, -3, 2, 0};
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    glLoadIdentity();
    gluLookAt(0, -11, 5, 0, 0, 2, 0, 0, 1);
    glLightfv(GL_LIGHT0, GL_POSITION, sun);
    paint(0.35, 0.55, 0.3);
    glutSolidTorus(0.7, 1.5, 12, 24);
    tower(5);
    glutSwapBuffers();
}

static void reshape(int width, int height)
{
    glViewport(0, 0, width, height);
    glMatrixMode(GL_PROJECTION);
    glLoadIdentity();
    gluPerspective(35, (double) width / height, 1, 30);
    glMatrixMode(GL_MODELVIEW);
}

int main(int argc, char **argv)
{
    glutInit(&argc, argv);
    glutInitDisplayMode(GLUT_DOUBLE | GLUT_RGB | GLUT_DEPTH);
    glutInitWindowSize(400, 300);
    glutCreateWindow("Lighthouse");
    glClearColor(0.55, 0.7, 0.85, 1);
    glEnable(GL_DEPTH_TEST);
    glEnable(GL_LIGHTING);
    glEnable(GL_LIGHT0);
    glutReshapeFunc(reshape);
    glutDisplayFunc(display);
    glutMainLoop();
    return 0;
}
