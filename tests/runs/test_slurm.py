"""launch/slurm.sbatch on a real Slurm, whose nodes are namespaces named after loopback.

It needs Debian's slurmd, slurmctld, slurm-client and munge. It touches no other Slurm.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.problems import ROOT
from tests.runs.rig import BREAKDOWN, ONE_AT_A_TIME, SLOW, actors, kill_family, network, until

CONFIG = """
ClusterName=test
SlurmctldHost=n1(10.77.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={0}/munge
StateSaveLocation={0}/state
SlurmdSpoolDir={0}/spool-%n
SlurmctldPidFile={0}/controller.pid
SlurmdPidFile={0}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=2
KillWait=20
NodeName=n[1-3] NodeAddr=10.77.0.[1-3] CPUs=1
PartitionName=all Nodes=ALL Default=YES State=UP
"""


class Slurm:
    def __init__(self, folder, inside):
        self.folder, self.inside, self.tmp_of = folder, inside, {}
        self.environment = os.environ | {"SLURM_CONF": str(folder / "slurm.conf")}
        (folder / "slurm.conf").write_text(CONFIG.format(folder))
        (folder / "hosts").write_text("127.0.0.1 localhost\n127.0.1.1 n1 n2 n3\n")
        (folder / "key").touch(0o600)
        (folder / "key").write_bytes(os.urandom(64))

    def start(self, number, command):
        """With its own /tmp and processes, so that ending it takes all that a machine would."""
        own = Path(tempfile.mkdtemp(dir=self.folder))
        steps = [f"hostname n{number + 1}", f"mount --bind {self.folder}/hosts /etc/hosts"]
        for shared in (self.folder, ROOT, Path(sys.prefix)):
            if shared.is_relative_to("/tmp"):
                (place := own / shared.relative_to("/tmp")).mkdir(parents=True, exist_ok=True)
                steps.append(f"mount --bind {shared} {place}")
        script = " && ".join([*steps, f"mount --rbind {own} /tmp", f"{{ {command} & wait; }}"])
        apart = "unshare", "--uts", "--pid", "--fork", "--mount-proc", "--kill-child"
        with (self.folder / "daemons.log").open("a") as log:
            daemon = subprocess.Popen(
                [*self.inside[number], *apart, "bash", "-c", script],
                env=self.environment,
                stdout=log,
                stderr=log,
            )
        self.tmp_of[daemon] = own
        return daemon

    def __call__(self, *command):
        return subprocess.run(
            [*self.inside[0], *command],
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
            check=True,
        ).stdout.strip()


@pytest.fixture
def slurm():
    with tempfile.TemporaryDirectory(prefix="jvcs-", dir="/tmp") as name, network(3) as inside:
        made = Slurm(Path(name), inside)
        try:
            files = " ".join(f"--{k}-file={name}/{k}" for k in ("key", "pid", "seed"))
            made.start(0, f"munged --foreground --force --socket={name}/munge {files}")
            until((made.folder / "munge").exists)
            made.start(0, "slurmctld -D")
            made.nodes = [made.start(number, "slurmd -D") for number in range(3)]
            until(lambda: made("sinfo", "-h", "-o", "%D %t") == "3 idle")
            yield made
        finally:
            for daemon in reversed(made.tmp_of):
                kill_family(daemon)
            for log in made.folder.glob("*.log"):
                print(log.read_text()[-2500:])


def test_a_requeued_job_takes_a_free_port_and_never_the_next_jobs():
    def port(job):
        return int(subprocess.check_output([sys.executable, ROOT / "launch/port.py", str(job)]))

    first, of_the_next = port(77), port(78)
    with socket.create_server(("127.0.0.1", first)):  # its first try is still there
        assert port(77) not in (first, of_the_next)


@SLOW
@ONE_AT_A_TIME
def test_a_job_outlives_a_node_and_resumes_when_it_is_requeued(slurm):
    slurm.environment["JVCS_ROOT"] = str(ROOT)
    log = slurm.folder / "job.log"
    settings = BREAKDOWN, "method=ucbrb1", "budget.seconds=100000", "checkpoint.every_seconds=2"
    submit = "sbatch", "--parsable", "--nodes=3", f"--output={log}", ROOT / "launch/slurm.sbatch"
    job = slurm(*submit, *settings, "cluster.timeout_seconds=5")
    folder = slurm.folder / f"outputs/slurm-{job}"

    def trees():
        assert slurm("squeue", "-h", "-j", job), "the job has ended"
        lines = log.read_text().splitlines() if log.exists() else []
        return [int(line.split()[2].replace(",", "")) for line in lines if "best value" in line]

    def await_progress(lines):
        before = trees() or [0]
        until(lambda: len(now := trees()) >= len(before) + lines and now[-1] > before[-1], 240)

    await_progress(2)
    assert [len(actors("Generator", node)) for node in slurm.nodes] == [1, 1, 1]
    kill_family(slurm.nodes[2])
    lost_tmp = slurm.tmp_of[slurm.nodes[2]]
    assert list(lost_tmp.glob("jvcs-*/session_*"))
    slurm("scontrol", "update", "nodename=n3", "state=down", "reason=lost")
    await_progress(4)
    assert "Restarts=0" in slurm("scontrol", "show", "job", job)

    slurm.start(2, "slurmd -D -c")
    slurm("scontrol", "update", "nodename=n3", "state=resume")
    before = trees()
    slurm("scontrol", "requeue", job)
    until(lambda: slurm("squeue", "-h", "-j", job, "-o", "%T") == "PENDING")
    first_try = len(trees())
    slurm("scontrol", "update", f"job={job}", "starttime=now")
    await_progress(1)
    assert trees()[first_try] > before[1], "it began anew"

    slurm("scancel", "--batch", "--signal=TERM", job)  # as before the time limit
    until(lambda: not slurm("squeue", "-h", "-j", job))
    result = json.loads((folder / "result.json").read_text())
    assert result["workers"] == 3
    assert {node.split("/")[0] for node in result["trees_by_node"]} == {
        f"10.77.0.{number}" for number in (1, 2, 3)
    }
    assert any(incident["what"].startswith("generator") for incident in result["faults"])
    owns = set(slurm.tmp_of.values()) - {lost_tmp}
    assert not [path for own in owns for path in own.glob("jvcs-*/session_*")]
    assert "\nTraceback" not in log.read_text()  # a node's own lines begin with its name
