"""What a program may call: the C library, OpenGL and the window toolkits."""
