"""GL's own calls, with no GL behind them. See docs/python.md."""

from .constants import Constants
from .context import Context
from .errors import GLError

__all__ = ["Context", "GLError"]


def __getattr__(name: str) -> int:
    """Make each constant importable too: `from gl_lighting.core.gl import GL_LIGHT0`."""
    if name.startswith(("GL_", "GLU_")) and hasattr(Constants, name):
        return getattr(Constants, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
