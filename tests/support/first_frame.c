/* Linked into a GLUT program with --wrap, this writes its first frame to frame.ppm and ends it. */
#include <GL/freeglut.h>
#include <stdio.h>
#include <stdlib.h>

void __real_glutDisplayFunc(void (*callback)(void));
static void (*display)(void);

static void save_and_exit(void)
{
    int width = glutGet(GLUT_WINDOW_WIDTH), height = glutGet(GLUT_WINDOW_HEIGHT);
    unsigned char *row = (unsigned char *) malloc(3 * width + 4);
    FILE *file = fopen("frame.ppm", "wb");
    fprintf(file, "P6 %d %d 255\n", width, height);
    for (int y = height - 1; y >= 0; y--) {
        glReadPixels(0, y, width, 1, GL_RGB, GL_UNSIGNED_BYTE, row);
        fwrite(row, 3, width, file);
    }
    exit(fclose(file));
}

static void display_once(void)
{
    display();
    save_and_exit();
}

void __wrap_glutSwapBuffers(void) {}

void __wrap_glutDisplayFunc(void (*callback)(void))
{
    display = callback;
    __real_glutDisplayFunc(display_once);
}
