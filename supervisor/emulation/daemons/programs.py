"""One daemon's processes, and its control socket."""

import re
import signal
import socket
import subprocess
import time
from pathlib import Path
from urllib.parse import quote

from dvlab.common.errors import MachineError
from dvlab.routers.daemons.daemon import Daemon, Launch
from dvlab.supervisor.emulation.sandbox.loop import PATIENCE
from dvlab.supervisor.emulation.sandbox.system import inside_network

_LAST_WORDS = 3


def version_of(daemon: type[Daemon]) -> str:
    said = subprocess.run(daemon.version_command, capture_output=True, text=True, timeout=PATIENCE)
    number = re.search(r"\d+\.[\d.]+", said.stdout + said.stderr)
    return number[0] if number else "unknown"


class Programs:
    def __init__(self, daemon: Daemon, protocol: str, router: str, logs: Path) -> None:
        self._daemon = daemon
        self._title = f"{protocol} at router {router}"
        self._log = logs / f"{quote(router, safe=' ')}.log"
        self._processes: list[subprocess.Popen[bytes]] = []
        self._control = socket.socket(socket.AF_UNIX)
        self._control.settimeout(PATIENCE)

    @property
    def pids(self) -> list[int]:
        return [process.pid for process in self._processes]

    def start(self, host_pid: int) -> None:
        """Returns once it is configured and answers. It may run in a thread of its own."""
        daemon = self._daemon
        files = daemon.other_files() | {daemon.config_file.name: daemon.configuration()}
        daemon.control_socket.parent.mkdir(parents=True)
        for name, text in files.items():
            (daemon.post.home / name).write_text(text)
        self._log.parent.mkdir(exist_ok=True)
        self._log.with_suffix(".conf").write_text(daemon.configuration())
        with inside_network(host_pid):
            for launch in daemon.launches():
                self._launch(launch)
        deadline = time.monotonic() + PATIENCE
        while self._control.connect_ex(str(daemon.control_socket)):  # bound, but not listening
            self._bide(deadline)
        if daemon.dialect.greets:
            self._answer("a connection")

    def _launch(self, launch: Launch) -> None:
        home = self._daemon.post.home
        with self._log.open("ab") as log:
            process = subprocess.Popen(
                launch.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, cwd=home
            )
        deadline = time.monotonic() + PATIENCE
        if launch.socket:
            self._processes.append(process)
            while not launch.socket.exists():
                self._bide(deadline)
            return
        while process.poll() is None:
            self._bide(deadline)
        if process.returncode:
            raise self._failure("refused its configuration")

    def _bide(self, deadline: float) -> None:
        self.check()
        if time.monotonic() > deadline:
            raise self._failure(f"did not start within {PATIENCE} s")
        time.sleep(0.01)

    def check(self) -> None:
        if any(process.poll() is not None for process in self._processes):
            raise self._failure("ended by itself")

    def ask(self, command: str) -> str:
        try:
            self._control.sendall(command.encode() + self._daemon.dialect.command_end)
        except OSError:
            raise self._failure("ended by itself") from None
        return self._answer(f"'{command}'")

    def _answer(self, subject: str) -> str:
        answer = b""
        while not (end := self._daemon.dialect.answer_end.search(answer)):
            try:
                more = self._control.recv(2**20)
            except OSError as error:
                raise self._failure(f"did not answer {subject} ({error})") from None
            if not more:
                raise self._failure("ended by itself")
            answer += more
        if end["refusal"]:
            raise self._failure(f"refused {subject}: {answer.decode(errors='replace')!r}")
        return answer[: end.start()].decode(errors="replace")

    def send_signal(self, number: signal.Signals) -> None:
        for process in self._processes:
            process.send_signal(number)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)
        for process in self._processes:
            process.wait()
        self._control.close()

    def _failure(self, what: str) -> MachineError:
        last_words = self._log.read_text(errors="replace").splitlines()[-_LAST_WORDS:]
        return MachineError("\n  ".join([f"{self._title} {what}; see {self._log}", *last_words]))
