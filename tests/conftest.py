import os
import shutil
import sys
import tempfile

import numpy as np
import pytest
from hypothesis import settings

from support import mesa, missing

# Blender reads this when it is first imported. No test may touch the user's own presets.
_user_folder = tempfile.TemporaryDirectory()
os.environ["BLENDER_USER_RESOURCES"] = _user_folder.name

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def needs_mesa():
    if not mesa.available():
        missing("Mesa", "on Debian, install libegl1, libgl1, libgl1-mesa-dri and libglu1-mesa")


@pytest.fixture
def GL(needs_mesa):
    with mesa.current() as module:
        yield module


def pytest_sessionfinish(session):
    session.config.finished_session = session


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    """The bpy module of Blender 4.5 can hang as Python shuts down, so leave before that."""
    if (bpy := sys.modules.get("bpy")) and hasattr(config, "finished_session"):
        _user_folder.cleanup()
        if "blender_" in bpy.app.tempdir:
            shutil.rmtree(bpy.app.tempdir, ignore_errors=True)
        sys.stdout.flush()
        os._exit(config.finished_session.exitstatus)
