"""The operators under `bpy.ops.gl_lighting`. Each calls a plain function and reports its result."""
