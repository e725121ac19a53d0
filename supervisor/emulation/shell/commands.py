"""The command line itself."""

import re
import signal
import sys
from functools import partial
from pathlib import Path
from typing import Any

from mininet.cli import CLI
from mininet.log import setLogLevel

from dvlab.common.errors import DvlabError, InputError, unknown
from dvlab.steps import (
    Step,
)
from dvlab.steps.script import phases
from dvlab.supervisor.director import Progress, ending
from dvlab.supervisor.emulation.shell import display
from dvlab.supervisor.emulation.shell.hosts import prepare_hosts
from dvlab.supervisor.emulation.shell.session import LiveSession
from dvlab.supervisor.emulation.shell.syntax import USAGE, split_words, written_steps
from dvlab.supervisor.emulation.stage import EmulatedStage
from dvlab.supervisor.scenario.writing import write_scenario

_FIRST_WORD = re.compile(r"""\s*("[^"]*"|'[^']*'|\S+)\s*(.*)""", re.DOTALL)
_GUIDE = """\
Steps, as in a script. Those on one line, with ; between them, happen together:
{steps}
Looking:
  routes [ROUTER...]   routing tables, with RMTI's msilm and mrpm
  status               the time, and what is failed, crashed or held
  r1 ping -c 3 r5      any command on any router: traceroute, tcpdump, ip route
Scenario:
  play                 the scenario's own script
  save FILE            what was done so far, as a scenario
  exit                 end the network, and write the report
Ctrl-C ends a wait or a command."""


def interact(stage: EmulatedStage, _: Progress) -> dict[str, Any]:
    """Converge from cold, then take commands until the input ends."""
    prepare_hosts(stage.testbed.network)
    session = LiveSession(stage)
    on_interrupt = signal.signal(signal.SIGINT, signal.default_int_handler)
    setLogLevel("output")
    try:
        Shell(session)
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
        session.close()
    outcome = {"status": "finished", "quiet": session.is_quiet}
    if session.failure:
        outcome = ending(session.failure)
    return outcome | {"end_time": round(stage.now, 6)}


class Shell(CLI):  # type: ignore[misc]
    prompt = "dvlab> "

    def __init__(self, session: LiveSession) -> None:
        self._session = session
        self._stage = session.stage
        self._hosts = self._stage.testbed.network.hosts
        super().__init__(self._stage.testbed.network.mininet, stdin=sys.stdin)

    @classmethod
    def initReadline(cls) -> None:  # noqa: N802
        """Mininet's would keep a history file in the user's home."""

    def run(self) -> None:
        print(f"Converging, at {self._stage.clock.scale:g} times real time ...")
        if not self.onecmd("converge"):
            print(f"Routers: {', '.join(self._hosts)}. Type `help` for the commands.")
            super().run()

    def precmd(self, line: str) -> str:
        if not self.isatty() and line != "EOF":
            print(line)
        return str(super().precmd(line))

    def onecmd(self, line: str) -> bool:
        """Returns whether the session is over."""
        try:
            if self._session.failure:
                return True
            if line.split(";")[0].split()[:1] in ([action] for action in USAGE):
                self._session.play(self._session.read_steps(written_steps(line)))
                return False
            return bool(super().onecmd(line))
        except DvlabError as error:
            if not self._session.failure:
                print(f"error: {error}")
        except OSError as error:
            print(f"error: {error.filename}: {error.strerror}")
        except KeyboardInterrupt:
            print("\ninterrupted")
        return self._session.failure is not None

    def default(self, line: str) -> None:
        """A command on a router."""
        words = _FIRST_WORD.fullmatch(line)
        name, command = (words[1].strip("\"'"), words[2]) if words else ("", "")
        if name not in self._hosts:
            raise InputError(unknown("command or router", name, self.completenames("")))
        if not command:
            raise InputError(f"give {name} a command, such as: {name} ip route")
        host = self._hosts[name]
        parts = re.split(r"""("[^"]*"|\s+)""", command)
        routers = (
            self._hosts.get(part.strip('"')) if index else None for index, part in enumerate(parts)
        )
        host.sendCmd("".join(r.IP() if r else part for r, part in zip(routers, parts, strict=True)))
        if self.isatty():
            self.waitForNode(host)
        else:  # the next lines of the input are ours, not the command's
            print(host.waitOutput().replace("\r\n", "\n"), end="")

    def completenames(self, text: str, *ignored: Any) -> list[str]:
        names = [*super().completenames(""), *USAGE, *self._hosts]
        return [name for name in names if name.startswith(text)]

    def completedefault(self, text: str, *ignored: Any) -> list[str]:
        return [name for name in self._hosts if name.startswith(text)]

    def do_help(self, line: str) -> None:
        """help [COMMAND]"""
        if line in USAGE:
            print(USAGE[line])
        elif line:
            super().do_help(line)
        else:
            print(_GUIDE.format(steps="\n".join(f"  {usage}" for usage in USAGE.values())))
            print("Mininet's own commands work too: net, nodes, dump, pingall, sh, py ...")

    def do_routes(self, line: str) -> None:
        """routes [ROUTER...]: routing tables"""
        for router in split_words(line) or self._hosts:
            if router not in self._hosts:
                raise InputError(unknown("router", router, self._hosts))
            print(self._session.call(partial(display.routing_table, self._stage, router)))

    def do_status(self, _: str) -> None:
        """status: the time, and what is failed, crashed or held"""
        print(self._session.call(partial(display.status, self._stage)))

    def do_play(self, _: str) -> None:
        """play: the scenario's own script"""
        script: list[Step] = []
        for together, wait in phases(self._stage.plan.scenario.steps):
            script += [*together, wait]
        self._session.play(script)

    def do_save(self, line: str) -> None:
        """save FILE: what was done so far, as a scenario"""
        if len(words := split_words(line)) != 1:
            raise InputError("write: save FILE")
        if (path := Path(words[0]).expanduser()).exists():
            raise InputError(f"{path} exists; choose another name")
        write_scenario(self._session.scenario(path.stem), path)
        print(f"saved; replay it with: dvlab run {line}")

    def do_link(self, line: str) -> None:
        """link A B up|down: the same as restore and fail"""
        *ends, state = split_words(line) or [""]
        if state not in ("up", "down"):
            raise InputError("write: link A B up|down")
        action = "restore" if state == "up" else "fail"
        self._session.play(self._session.read_steps([{action: ends}]))

    def do_switch(self, _: str) -> None:
        """switch: not here"""
        raise InputError("the one switch carries all links; use `fail` or `crash`")
