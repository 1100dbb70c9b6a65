/* Runs an exported file on Mesa with no window, and writes the picture's bytes to stdout. */
#include <EGL/egl.h>
#include <GL/gl.h>
#include <stdio.h>

void gll_draw(void);

int main(void)
{
    static unsigned char pixels[SIZE * SIZE * 4];
    const EGLint wanted[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RENDERABLE_TYPE, EGL_OPENGL_BIT,
                             EGL_RED_SIZE, 8, EGL_ALPHA_SIZE, 8, EGL_DEPTH_SIZE, 24, EGL_NONE};
    const EGLint size[] = {EGL_WIDTH, SIZE, EGL_HEIGHT, SIZE, EGL_NONE};
    EGLDisplay display = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    EGLConfig config;
    EGLint count;
    eglInitialize(display, NULL, NULL);
    eglChooseConfig(display, wanted, &config, 1, &count);
    eglBindAPI(EGL_OPENGL_API);
    EGLSurface surface = eglCreatePbufferSurface(display, config, size);
    eglMakeCurrent(display, surface, surface, eglCreateContext(display, config, NULL, NULL));

    /* The second frame shows any state that the first leaves behind. */
    gll_draw();
    gll_draw();
    glReadPixels(0, 0, SIZE, SIZE, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
    fwrite(pixels, 1, sizeof pixels, stdout);
    return glGetError() != GL_NO_ERROR;
}
