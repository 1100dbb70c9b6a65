"""The GL Lighting render engine."""

from typing import Any

import gpu

ENGINE = "GL_LIGHTING"

# The stubs give these classes no constructors.
gpu_types: Any = gpu.types
