"""What the tests, benchmarks and picture tools share."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def missing(what, how):
    """Skip a test that lacks a tool. Under CI every tool must be there."""
    import pytest  # not at the top: Blender itself imports this package too

    message = f"{what} is missing: {how}"
    if os.environ.get("CI"):
        pytest.fail(message, pytrace=False)
    pytest.skip(message)
