"""How long a click on the page of `jvcs serve` takes to be answered, against `jvcs next`.

    python -m benchmarks.serving [PROBLEM or RUN ...]

A click is the request that records a step and the one for the next page. The estimate of a
policy's value follows that page, and is timed apart.
"""

import html
import http.client
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from urllib.parse import urlencode, urlsplit

import numpy as np

import jvcs_dist as jvcs
from benchmarks.common import LASTING, named, row

JVCS = sys.executable, "-m", "jvcs_dist.cli"
STEPS = 20


def ask(host: str, address: str, form: dict[str, str] | None = None) -> str:
    connection = http.client.HTTPConnection(host)
    kind = {"Content-Type": "application/x-www-form-urlencoded"}
    connection.request("POST" if form else "GET", address, form and urlencode(form), kind)
    reply = connection.getresponse()
    if reply.status == 303:
        return ask(host, reply.headers["Location"])
    if reply.status != 200:
        raise RuntimeError(f"{address} answered {reply.status}")
    return reply.read().decode()


def follow(run: Path) -> tuple[list[str], np.ndarray]:
    """The events of a campaign whose first test fails, and the two times of each step."""
    plan, events, times = jvcs.load_plan(run), [], []
    with subprocess.Popen([*JVCS, "serve", run], stdout=subprocess.PIPE, text=True) as server:
        try:
            url = urlsplit(server.stdout.readline().split()[-1])
            page = ask(url.netloc, f"/?{url.query}")
            while len(events) < STEPS and (advice := plan.advise(events)).activity:
                result = "=pass" if events else "=fail"
                events.append(advice.activity + (result if advice.do == "verify" else ""))
                form = {"event": events[-1], "revision": attribute('"revision" value', page)}
                began = perf_counter()
                page = ask(url.netloc, f"/add?{url.query}", form)
                answered = perf_counter()
                ask(url.netloc, attribute("data-from", page))
                times.append((answered - began, perf_counter() - answered))
        finally:
            server.terminate()
    return events, np.array(times)


def attribute(name: str, page: str) -> str:
    return html.unescape(re.search(f'{name}="([^"]*)"', page)[1])


def seconds_of_next(run: Path, events: list[str]) -> float:
    began = perf_counter()
    subprocess.run([*JVCS, "next", run, *events], check=True, capture_output=True)
    return perf_counter() - began


if __name__ == "__main__":
    row("Problem", "Steps", "Click", "Slowest click", "Value", "`jvcs next`", "Click / next")
    for name in sys.argv[1:] or ["scenario1", "breakdown-80-120-0", "breakdown-320-480-0"]:
        with tempfile.TemporaryDirectory() as scratch:
            run = Path(scratch, "run")
            if Path(name).is_dir():
                shutil.copytree(name, run, ignore=shutil.ignore_patterns("records"))
            else:
                jvcs.solve(named(name, LASTING).problem, out=run)
            events, times = follow(run)
            typed = np.median([seconds_of_next(run, events[: len(events) // 2]) for _ in range(3)])
        click, value = np.median(times, axis=0)
        shown = (f"{1000 * t:,.0f} ms" for t in (click, times[:, 0].max(), value, typed))
        row(name, len(events), *shown, f"{click / typed:.3f}")
