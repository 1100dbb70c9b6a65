import numpy as np
import pytest
from hypothesis import settings

from support import mesa, missing

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def needs_mesa():
    if not mesa.available():
        missing("Mesa", "on Debian, install libegl1, libgl1 and libgl1-mesa-dri")


@pytest.fixture
def GL(needs_mesa):
    with mesa.current() as module:
        yield module
