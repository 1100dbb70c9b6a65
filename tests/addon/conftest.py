import pytest

import gl_lighting
from gl_lighting.addon.cli import main
from support import scenes


@pytest.fixture(autouse=True)
def empty_scene():
    gl_lighting.register()
    scenes.empty()


@pytest.fixture
def ball():
    scenes.camera()
    scenes.light()
    return scenes.sphere(scenes.material())


@pytest.fixture
def run(capfd):
    """Runs a command in this process, and returns what it printed."""

    def call(*arguments, status=0):
        capfd.readouterr()
        assert main([str(each) for each in arguments]) == status
        return capfd.readouterr()

    return call
