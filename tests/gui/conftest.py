import pytest

from curbtime.gui.app import application


@pytest.fixture(scope="session")
def qapp():
    return application("light")
