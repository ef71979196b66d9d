import os
import shutil

import pytest
from selenium import webdriver

import jvcs_dist as jvcs
from jvcs_dist import cli
from tests.problems import ROOT


@pytest.fixture(scope="session")
def pump(tmp_path_factory):
    """The run folder of a plan for the tutorial's pump."""
    folder, files = tmp_path_factory.mktemp("pump"), ROOT / "examples/pump"
    arguments = ["import", files / "pump.bif", files / "costs.csv", "-o", folder / "pump.yaml"]
    rules = ["--faults", "lasting", "--retest", "--correction", "after_related_fail"]
    assert cli.main([*map(str, arguments), *rules, "--name", "Coolant pump"]) == 0
    jvcs.solve(
        jvcs.load_problem(folder / "pump.yaml"), method="ucbrb1", trees=600, out=folder / "run"
    )
    return folder / "run"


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
