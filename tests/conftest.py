import json
import os
import shutil
from dataclasses import dataclass

import pytest
from hypothesis import settings
from selenium import webdriver

from jvcs_dist import cli

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")
os.environ.pop("RAY_ADDRESS", None)  # no test may reach a cluster that it did not start


@dataclass
class Said:
    status: int
    out: str
    err: str


@pytest.fixture
def jvcs(capsys, tmp_path, monkeypatch):
    """Runs a `jvcs` command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        capsys.readouterr()
        said = Said(cli.main([str(argument) for argument in arguments]), *capsys.readouterr())
        assert said.status == status, said.out + said.err
        return said

    return call


@pytest.fixture
def run(jvcs, tmp_path):
    """Plans without Ray, and returns result.json."""

    def call(*overrides, out="run"):
        jvcs("run", "cluster.workers=0", f"out={out}", *overrides)
        return json.loads((tmp_path / out / "result.json").read_text("utf-8"))

    return call


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """It can resolve no name, and so reaches only 127.0.0.1."""
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("it needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "no-proxy-server"]
    flags += ["disable-background-networking", "disable-component-update", "disable-sync"]
    flags += ["host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "window-size=768,1200"]
    flags += [f"user-data-dir={tmp_path_factory.mktemp('profile')}"]
    if os.geteuid() == 0:
        flags.append("no-sandbox")
    for flag in flags:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver
