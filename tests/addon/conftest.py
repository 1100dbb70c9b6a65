import pytest

import gl_lighting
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
