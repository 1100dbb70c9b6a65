"""C source, in and out."""
