/* What the test programs share: a window, a camera and a lamp. Each defines draw(). */
#ifndef STAGE_H
#define STAGE_H
#include <GL/freeglut.h>
#include <math.h>
#include <stdlib.h>

#define AT(x, y, statement) \
    do { glPushMatrix(); glTranslatef(x, y, 0); glRotatef(35, 1, .6, .2); statement; glPopMatrix(); } while (0)

static void draw(void);

static void paint(GLenum side, float red, float green, float blue)
{
    GLfloat color[] = {red, green, blue, 1};
    glMaterialfv(side, GL_AMBIENT_AND_DIFFUSE, color);
}

static void reshape(int width, int height)
{
    static const GLfloat lamp[] = {2, 3, 6, 1}, gloss[] = {.5f, .5f, .5f, 1};
    glViewport(0, 0, width, height);
    glMatrixMode(GL_PROJECTION);
    glLoadIdentity();
    gluPerspective(35, (double) width / height, 1, 40);
    glMatrixMode(GL_MODELVIEW);
    glLoadIdentity();
    gluLookAt(1, 1, 11, 0, 0, 0, 0, 1, 0);
    glLightfv(GL_LIGHT0, GL_POSITION, lamp);
    glMaterialfv(GL_FRONT_AND_BACK, GL_SPECULAR, gloss);
    glMateriali(GL_FRONT_AND_BACK, GL_SHININESS, 12);
}

static void display(void)
{
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    draw();
    glutSwapBuffers();
}

int main(int argc, char **argv)
{
    glutInit(&argc, argv);
    glutInitDisplayMode(GLUT_DOUBLE | GLUT_RGB | GLUT_DEPTH);
    glutInitWindowSize(320, 240);
    glutCreateWindow(argv[0]);
    glClearColor(.1f, .2f, .3f, 1);
    glEnable(GL_LIGHTING), glEnable(GL_LIGHT0), glEnable(GL_DEPTH_TEST);
    glutReshapeFunc(reshape);
    glutDisplayFunc(display);
    glutMainLoop();
    return 0;
}
#endif
