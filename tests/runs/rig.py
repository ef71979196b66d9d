"""Real Ray clusters made by the launch scripts, and runs whose actors a test can find."""

import json
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from tests.problems import ROOT

BREAKDOWN = f"problem={ROOT / 'examples/breakdown_20_30.yaml'}"
ONE_AT_A_TIME = pytest.mark.xdist_group("ray")  # for tests with many processes; others run beside
SMALL_STORE = ["--object-store-memory", "150000000"]
SLOW = pytest.mark.skipif(
    not os.environ.get("JVCS_TEST_CLUSTERS"),
    reason="slow, and needs root: set JVCS_TEST_CLUSTERS=1",
)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, seconds=400):
    """Waits for something that must happen. The bound allows for compiling on a busy machine."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return found


def family(process):
    with suppress(psutil.Error):
        return [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    return []


def is_alive(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def actors(role, *parents):
    """The processes of this role under the given ones, which the test started."""
    found = []
    for process in (p for parent in parents for p in family(parent)):
        with suppress(psutil.Error):
            if "".join(process.cmdline()[:1]).startswith(f"ray::{role}"):
                found.append(process)
    return found


def kill(process):
    with suppress(psutil.Error):
        process.kill()


def kill_family(process):
    for member in family(process):
        kill(member)
    process.wait()


@contextmanager
def cut_off(folder):
    """Yields the prefix that runs a command where there is only loopback, and then checks that
    it tried no other address. Such a command ends only when all of its processes have."""
    if not shutil.which("strace") or subprocess.run(["unshare", "-n", "true"]).returncode:
        pytest.skip("it needs strace and a network namespace")
    trace = folder / "trace"
    prefix = ["unshare", "-n", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    yield [*prefix, "strace", "-fqq", "--seccomp-bpf", "-e", "trace=connect,sendto", "-o", trace]
    addresses = re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', trace.read_text())
    assert addresses
    assert set(addresses) <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}


@contextmanager
def network(size):
    """Namespaces at 10.77.0.1 and up, none with a route to anywhere else. The first has the
    bridge, with port1 and so on. Yields the prefix that runs a command in each."""
    names = [f"jvcs-{os.getpid()}-{number}" for number in range(size)]

    def ip(number, command):
        subprocess.run(["ip", "-n", names[number], *command.split()], check=True)

    try:
        for number, name in enumerate(names):
            subprocess.run(["ip", "netns", "add", name], check=True)
            ip(number, "link set lo up")
            if number == 0:
                ip(0, "link add name wire type bridge")
            else:
                ip(0, f"link add port{number} type veth peer name wire netns {name}")
                ip(0, f"link set port{number} master wire up")
            ip(number, f"addr add 10.77.0.{number + 1}/24 dev wire")
            ip(number, "link set wire up")
        yield [("nsenter", f"--net=/run/netns/{name}") for name in names]
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], check=False)


class Cluster:
    """Each node is launch/head.sh or launch/worker.sh, by default with one CPU."""

    def __init__(self, folder, head_ip="127.0.1.1"):
        self.folder, self.nodes = folder, []
        self.address = f"{head_ip}:{free_port()}"
        self.environment = os.environ | {
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "RAY_TMPDIR": str(folder),
        }

    def add_node(self, ip=None, prefix=(), cpus=1, options=()):
        ip = ip or f"127.0.1.{len(self.nodes) + 1}"
        script, place = (
            ("worker.sh", self.address) if self.nodes else ("head.sh", self.address.split(":")[1])
        )
        ports = 30_000 + 200 * len(self.nodes)  # nodes on one machine must not share any
        options = [
            *options,
            *SMALL_STORE,
            f"--min-worker-port={ports}",
            f"--max-worker-port={ports + 199}",
        ]
        log = self.folder / f"node{len(self.nodes)}.log"
        with log.open("w") as output:
            node = subprocess.Popen(
                [*prefix, ROOT / "launch" / script, place, *options],
                env=self.environment
                | {"JVCS_NODE_IP": ip, "JVCS_NODE_CPUS": str(cpus), "PYTHONUNBUFFERED": "1"},
                stdout=output,
                stderr=output,
            )
        self.nodes.append(node)
        until(lambda: "block forever" in log.read_text() or node.poll() is not None)
        assert node.poll() is None, log.read_text()
        return node

    def run(self, folder, *overrides, prefix=()):
        return Run(
            folder,
            f"cluster.address={self.address}",
            *overrides,
            env=self.environment,
            prefix=prefix,
        )

    def close(self):
        for node in self.nodes:
            kill_family(node)


class Run:
    """`python -m jvcs_dist.run` in a process of its own."""

    def __init__(self, folder, *overrides, env=None, prefix=()):
        self.folder, self.log = folder, folder.with_suffix(".log")
        with self.log.open("w") as output:
            self.process = subprocess.Popen(
                [*prefix, sys.executable, "-m", "jvcs_dist.run", f"out={folder}", *overrides],
                stdout=output,
                stderr=output,
                env=env,
                cwd=folder.parent,
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        kill_family(self.process)

    def progress(self):
        """The trees and the value of each line of progress so far."""
        of_search = (line.partition(";")[0] for line in self.log.read_text().splitlines())
        lines = [line.split() for line in of_search if "best value" in line]
        return [(int(words[2].replace(",", "")), float(words[-1])) for words in lines]

    def await_progress(self, lines=2):
        """Waits until the search has gone on for a few more lines."""
        before = self.progress()

        def has_gone_on():
            assert self.process.poll() is None, self.log.read_text()
            now = self.progress()
            return len(now) >= len(before) + lines and now[-1][0] > (before or [(0,)])[-1][0]

        until(has_gone_on)

    def finish(self, status=0):
        assert self.process.wait(240) == status, self.log.read_text()
        assert "Traceback" not in self.log.read_text()
        return json.loads((self.folder / "result.json").read_text())

    def interrupt(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.finish(128 + number)
