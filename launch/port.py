"""Prints a port for the Ray head of a batch job: port.py JOB_ID

Each job has ports of its own, so that two which start at once on one node do not choose the same.
It takes the first that is free, since an earlier try of a requeued job may still hold one.
"""

import socket
import sys
from contextlib import suppress

# These lie above the ports of Ray's workers, and below those that Linux gives out by itself.
FIRST, JOBS, PORTS_PER_JOB = 21_000, 2_900, 4


def free_port(job: int) -> int:
    first = FIRST + job % JOBS * PORTS_PER_JOB
    for port in range(first, first + PORTS_PER_JOB):
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("", port))
            return port
    sys.exit(f"error: ports {first} to {port} are all in use on this node; submit the job again")


if __name__ == "__main__":
    print(free_port(int(sys.argv[1])))
