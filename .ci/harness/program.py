"""The one place where the checks start the binary."""

import json
import os
import queue
import shlex
import subprocess
import tempfile
import threading
import time
import unittest
import urllib.request
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
# Long enough for a busy machine.
PATIENCE_S = 60


def wait_until(condition: Callable[[], T], patience_s: float = PATIENCE_S) -> T:
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(condition)
        time.sleep(0.05)
    return result


class Server:
    """A running command, whose messages are read as they come."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        self.process = process
        self.url = ""
        self.messages: list[str] = []
        self._unread: queue.Queue[str | None] = queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        for line in self.process.stderr or ():
            self.messages.append(line)
            self._unread.put(line)
        self._unread.put(None)

    def message_after(self, marker: str) -> str:
        """Waits for a line with `marker`, and gives what follows that."""
        while (line := self._unread.get(timeout=PATIENCE_S)) is not None:
            if marker in line:
                return line.split(marker, 1)[1].strip()
        raise EOFError(f"no {marker!r} in {self.messages}")

    def await_page(self) -> str:
        self.url = self.message_after("Map: ").split("?")[0]
        return self.url

    def api(self, route: str, body: dict[str, Any] | None = None, token: str = "") -> Any:
        data = None if body is None else json.dumps(body).encode()
        headers = {"Content-Type": "application/json", "Authorization": f"Bearer {token}"}
        request = urllib.request.Request(f"{self.url}api/{route}", data, headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=PATIENCE_S) as response:
            return json.loads(response.read() or "null")

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        self._reader.join()


class ProgramCase(unittest.TestCase):
    """Runs commands in a scratch folder. With `released`, they run a release's binary."""

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def start(self, *arguments: str, released: bool = False, within: Sequence[str] = (), **options: Any) -> subprocess.Popen[str]:
        """`within` is a command to run it under, such as `ip netns exec NAME`."""
        binary = os.environ["RESCUENET_RELEASED" if released else "RESCUENET"]
        process = self.enterContext(subprocess.Popen([*within, binary, *arguments], cwd=self.folder, text=True, **options))
        self.addCleanup(process.kill)
        return process

    def output(self, line: str, released: bool = False) -> str:
        """The standard output of a command that must succeed."""
        process = self.start(*shlex.split(line), released=released, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        stdout, stderr = process.communicate(timeout=10 * PATIENCE_S)
        self.assertEqual(process.returncode, 0, f"{line}: {stderr}")
        return stdout

    def server(self, line: str, released: bool = False) -> Server:
        process = self.start(*shlex.split(line), released=released, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        server = Server(process)
        self.addCleanup(server.kill)
        return server
