import pytest

from curbtime.io.project_file.save import save_project
from tests.io.project_file.projects import full_project


@pytest.fixture
def project(tmp_path):
    return full_project(tmp_path)


@pytest.fixture
def path(project, tmp_path):
    save_project(project, tmp_path / "Köln #1%.gpkg")
    return tmp_path / "Köln #1%.gpkg"
