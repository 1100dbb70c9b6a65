"""GL Lighting: fixed-function OpenGL lighting for Blender.

Importing this package does not import bpy, so `gl_lighting.core` works without Blender.
"""

__all__ = ["register", "unregister"]


def register() -> None:
    """Add the settings, operators, render engine and panels to Blender."""
    from . import ui_panels
    from .addon import registration

    registration.register()
    ui_panels.register()


def unregister() -> None:
    """Remove all that `register` added. Settings stored in the .blend are kept."""
    from . import ui_panels
    from .addon import registration

    ui_panels.unregister()
    registration.unregister()
