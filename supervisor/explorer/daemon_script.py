"""A RIP trace in the steps that a real daemon can follow.

Nobody can stop a daemon's timers, keep a fault from it, or know how it packs its routes. So this
script holds all messages, and opens a link only until the route that it should change has changed.
"""

from collections.abc import Iterator, Sequence

from dvlab.routers.protocol import TimerRole
from dvlab.steps import (
    Converge,
    Deliver,
    Discard,
    Fire,
    Hold,
    Notice,
    Release,
    Step,
    Update,
    WaitRoute,
    WaitTime,
)
from dvlab.supervisor.explorer.rounds import Start
from dvlab.supervisor.explorer.story import Moment
from dvlab.supervisor.explorer.transitions import Transitions, actor
from dvlab.topologies.inline import ALL

Line = tuple[Step, str]  # with its comment

_PAUSE = WaitTime(2)  # for a daemon to act, and its packets to reach the held queue


class NotForDaemonsError(Exception):
    """Says what a daemon would have to be made to do."""


def daemon_script(network: Transitions, start: Start, moments: Sequence[Moment]) -> list[Line]:
    if not start.is_converged:
        raise NotForDaemonsError("it needs an order of events while the routers start")
    lines: list[Line] = [(step, "") for step in _opening(network, start)]
    untold: list[str] = []
    for moment in moments:
        untold.append(moment.sentence)
        before, telling, after = _steps_for(network, moment)
        if telling:
            lines += [*((s, "") for s in before), (telling, " ".join(untold))]
            lines += [(step, "") for step in after]
            untold.clear()
    return [*lines, (_PAUSE, " ".join(untold)), (Release(ALL), ""), (Converge(), "")]


def _opening(network: Transitions, start: Start) -> Iterator[Step]:
    """Where paths tie, a router hears of the others only once it has the one that it needs."""
    layout = network.layout
    ties, routes = layout.ties(), layout.routes(start.state)
    yield from layout.case.before
    for name, hops in ties.items():
        yield from (Hold(hop, name) for hop in hops if hop not in routes[name][1])
    yield from (WaitRoute(name, routes[name][0], layout.case.watch) for name in ties)
    if ties:
        yield Release(ALL)
    yield from (Converge(), Hold(ALL))


def _steps_for(network: Transitions, moment: Moment) -> tuple[list[Step], Step | None, list[Step]]:
    """The step that tells of the moment, if it needs one, with those before and after it."""
    layout, step, name = network.layout, moment.step, actor(moment.step)
    old, new = (layout.routes(state)[name] for state in (moment.before, moment.after))
    changed = WaitRoute(name, new[0], layout.case.watch) if new != old else None
    match step:
        case Deliver() if changed:
            return [Release(*step.pair)], changed, [Hold(*step.pair)]
        case Deliver() | Notice():
            return [], changed, []
        case Fire():
            role = layout.plan.protocol(name).timer_roles.get(step.timer)
            if role is TimerRole.EXPIRY:
                raise NotForDaemonsError(f"{name}'s route must time out, and no other with it")
            return ([], Update(name), [_PAUSE]) if role is TimerRole.PERIODIC else ([], None, [])
        case Discard():
            return [WaitTime(layout.plan.setup(step.router).timers.damping + 2)], step, []
    return [], step, [_PAUSE]
