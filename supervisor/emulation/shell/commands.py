"""The command line itself."""

import re
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from mininet.cli import CLI
from mininet.log import setLogLevel

from dvlab.common.errors import DvlabError, InputError, unknown
from dvlab.steps import Converge, Wait
from dvlab.supervisor.director import Progress
from dvlab.supervisor.emulation.interactive import StageThread, consoles
from dvlab.supervisor.emulation.shell import display
from dvlab.supervisor.emulation.shell.hosts import prepare_hosts
from dvlab.supervisor.emulation.shell.syntax import USAGE, split_words, written_steps
from dvlab.supervisor.emulation.stage import EmulatedStage
from dvlab.supervisor.scenario.writing import save_scenario, scenario_document
from dvlab.supervisor.session import Session

_FIRST_WORD = re.compile(r"""\s*("[^"]*"|'[^']*'|\S+)\s*(.*)""", re.DOTALL)
_RUN_PROGRAMS = ("sh", "py", "px", "x", "xterm", "gterm", "dpctl", "iperf", "iperfudp")
_GUIDE = """\
Steps, as in a script. Those on one line, with ; between them, happen together:
{steps}
Looking:
  routes [ROUTER...]   routing tables, with RMTI's msilm and mrpm
  status               the time, and what is failed, crashed or held
  r1 ping -c 3 r5      any command on any router: traceroute, tcpdump, ip route
  r1 vtysh, r1 birdc   the console of that router's daemon
Scenario:
  play                 the scenario's own script
  save FILE            what was done so far, as a scenario
  exit                 end the network, and write the report
Ctrl-C ends a wait or a command."""


def interact(stage: EmulatedStage, _: Progress) -> dict[str, Any]:
    """Converge from cold, then take commands until the input ends."""
    prepare_hosts(stage.testbed.network)
    setLogLevel("output")
    with StageThread(stage) as thread:
        session = Session(stage.plan, thread.call, in_real_time=True)
        Shell(session, thread)
    stage.record.facts["scenario"] = scenario_document(session.scenario(), with_defaults=True)
    stage.record.facts.pop("script_lines", None)
    return thread.outcome({"status": "finished", "quiet": session.is_quiet})


class Shell(CLI):  # type: ignore[misc]
    prompt = "dvlab> "

    def __init__(self, session: Session, thread: StageThread) -> None:
        self._session = session
        self._thread = thread
        self._stage = thread.stage
        self._unsaved: list[str] = []  # commands that no scenario can hold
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
            if self._thread.failure:
                return True
            if line.split(";")[0].split()[:1] in ([action] for action in USAGE):
                self._session.play(written_steps(line))
                return False
            if line.split()[:1] in ([word] for word in _RUN_PROGRAMS):
                self._unsaved.append(line)
            return bool(super().onecmd(line))
        except DvlabError as error:
            if not self._thread.failure:
                print(f"error: {error}")
        except OSError as error:
            print(f"error: {error.filename}: {error.strerror}")
        except KeyboardInterrupt:
            print("\ninterrupted")
        return self._thread.failure is not None

    def default(self, line: str) -> None:
        """A command on a router."""
        typed = _FIRST_WORD.fullmatch(line)
        name, command = (typed[1].strip("\"'"), typed[2]) if typed else ("", "")
        if name not in self._hosts:
            raise InputError(unknown("command or router", name, self.completenames("")))
        if not command:
            raise InputError(f"give {name} a command, such as: {name} ip route")
        self._unsaved.append(line)
        host = self._hosts[name]
        for console, words in self._thread.call(consoles, name).items():
            host.cmd(f'{console}() {{ {shlex.join(words)} "$@"; }}')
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
            print(self._thread.call(display.routing_table, router))

    def do_status(self, _: str) -> None:
        """status: the time, and what is failed, crashed or held"""
        print(self._thread.call(display.status))

    def do_play(self, _: str) -> None:
        """play: the scenario's own script"""
        scenario = self._stage.plan.scenario
        ends_on_wait = bool(scenario.steps) and isinstance(scenario.steps[-1], Wait)
        script = scenario.script if ends_on_wait else (*scenario.script, Converge())
        self._session.play([entry.written() for entry in script])

    def do_save(self, line: str) -> None:
        """save FILE: what was done so far, as a scenario"""
        if len(words := split_words(line)) != 1:
            raise InputError("write: save FILE")
        path, done = Path(words[0]).expanduser(), self._session.scenario()
        script = (*done.script, Converge())
        done = replace(done, script=script, name=path.stem, description="", time_scale=None)
        left_out = "Left out: the time scale, and the moments at which timers ran."
        if self._unsaved:
            commands = "".join(f"\n  {command}" for command in dict.fromkeys(self._unsaved))
            left_out += f"\nSo are these commands, and whatever they changed:{commands}"
        save_scenario(done, path, left_out)
        print(f"saved; replay it with: dvlab run {line}\n{left_out}")

    def do_link(self, line: str) -> None:
        """link A B up|down: the same as restore and fail"""
        *ends, state = split_words(line) or [""]
        if state not in ("up", "down"):
            raise InputError("write: link A B up|down")
        action = "restore" if state == "up" else "fail"
        self._session.play([{action: ends}])

    def do_switch(self, _: str) -> None:
        """switch: not here"""
        raise InputError("the one switch carries all links; use `fail` or `crash`")
