"""The GL Lighting render engine."""

from typing import Any

import gpu

# The stubs give these classes no constructors.
gpu_types: Any = gpu.types
