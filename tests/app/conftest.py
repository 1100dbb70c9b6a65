import shutil

import pytest

from support import app, missing


@pytest.fixture(scope="session")
def blender(tmp_path_factory):
    if not app.executable():
        missing("The Blender application", "set $BLENDER; on Debian, BLENDER=tools/blender gets it")
    return app.App(tmp_path_factory.mktemp("app"))


@pytest.fixture(scope="session")
def window(blender):
    if not shutil.which("Xvfb"):
        missing("Xvfb", "on Debian, install xvfb")
    return blender.in_window
