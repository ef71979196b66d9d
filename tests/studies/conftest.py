import shutil

import pytest

from tests.studies.lamp import STORED


@pytest.fixture
def lamp(tmp_path):
    """A small problem in the working folder, as its override."""
    shutil.copy(STORED / "lamp.yaml", tmp_path)
    return "problem=lamp.yaml"


@pytest.fixture
def no_reports(monkeypatch):
    """Drawing its page takes most of a small job's time."""
    monkeypatch.setattr("jvcs_dist.report.page.write_run_page", lambda path, *_, **__: path.touch())
