"""The properties under `.gl_lighting`. They are stored in the .blend: see docs/settings.md."""

from __future__ import annotations

from typing import Any


def settings_of(data_block: Any) -> Any:
    return data_block.gl_lighting
