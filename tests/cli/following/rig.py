"""A real `jvcs serve` on loopback, and a plain client for it."""

import http.client
import re
import subprocess
import sys
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

from jvcs_dist.storage.record import read_record, record_path


class Reply(NamedTuple):
    status: int
    headers: dict
    content: bytes

    @property
    def text(self):
        return self.content.decode()


class Server:
    def __init__(self, run, process):
        self.run, self.process = run, process
        self.address = re.search(r"http://\S+", process.stdout.readline())[0]
        self.port, self.token = urlsplit(self.address).port, self.address.partition("token=")[2]

    def ask(self, path="/", form=None, headers=None, **query):
        headers = dict(headers or {})
        if form is not None:
            headers["Content-Type"] = "application/x-www-form-urlencoded"
        address = f"{path}?{urlencode({'token': self.token} | query)}"
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)
        method, body = ("GET", None) if form is None else ("POST", urlencode(form))
        connection.request(method, address, body, headers)
        with connection.getresponse() as reply:
            return Reply(reply.status, dict(reply.headers), reply.read())

    def revision(self, unit):
        return re.search(r'name="revision" value="(\w+)"', self.ask(unit=unit).text)[1]

    def add(self, unit, **form):
        return self.ask("/add", {"revision": self.revision(unit)} | form, unit=unit)

    def recorded(self, unit):
        entries = read_record(record_path(self.run, unit)).standing
        return [entry.event or entry.do for entry in entries]


@contextmanager
def serving(run, *options):
    """It ends by being killed, so every test also shows that nothing waits to be saved."""
    command = [sys.executable, "-m", "jvcs_dist.cli", "serve", str(run), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Server(run, process)
        finally:
            process.kill()
