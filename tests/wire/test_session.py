"""The reliable layer's state machine, on a wire that the test controls."""

from heapq import heappop, heappush
from itertools import count
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dvlab.routers.description import LinkTimers
from dvlab.routers.messages import Message
from dvlab.routers.process.session import ReliableSession
from dvlab.routers.wire.frames import Frame, FrameType, decode, encode


class Link:
    """Two sessions, 0 and 1. `meddle` may replace a frame, or drop it with None."""

    def __init__(self, loss=0.0, seed=0):
        self.ends = [ReliableSession(LinkTimers(), 1), ReliableSession(LinkTimers(), 1)]
        self.events = [[], []]
        self.loss, self.now, self.frames = loss, 0.0, 0
        self.meddle = lambda frame: frame
        self._random, self._flying, self._order = Random(seed), [], count()
        for end in self.ends:
            end.open()

    def send(self, end, number):
        self._put(end, self.ends[end].send(self.now, Message("update", "d", number)))

    def _put(self, end, frame):
        self.frames += 1
        if self._random.random() >= self.loss and (frame := self.meddle(frame)):
            heappush(self._flying, (self.now + 0.01, next(self._order), 1 - end, encode(frame)))

    def run(self, seconds):
        deadline = self.now + seconds
        while True:
            for number, end in enumerate(self.ends):
                self.events[number] += end.expire(self.now)
                for frame in end.due_frames(self.now):
                    self._put(number, frame)
            due = [end.next_due for end in self.ends] + [each[0] for each in self._flying[:1]]
            self.now = min(deadline, *due)
            if self.now == deadline:
                return self
            if self._flying and self._flying[0][0] <= self.now:
                _, _, number, data = heappop(self._flying)
                self.events[number] += self.ends[number].receive(self.now, decode(data))

    def heard(self, end):
        words = {True: "up", False: "down"}
        return [words[e] if isinstance(e, bool) else e.metric for e in self.events[end]]


@pytest.mark.parametrize("seed", range(10))
def test_at_20_percent_loss_all_arrives_once_and_in_order(seed):
    link = Link(0.2, seed).run(10)
    for number in range(300):
        link.send(0, number)
        link.send(1, -number)
        link.run(0.5 * (number % 50 == 0))
    link.run(60)
    assert link.heard(1) == ["up", *range(300)]
    assert link.heard(0) == ["up", *range(0, -300, -1)]


def test_at_20_percent_loss_an_idle_session_lasts_for_hours():
    assert Link(0.2).run(2 * 3600).events == [[True], [True]]


def test_an_idle_link_carries_one_hello_in_each_t_max():
    link = Link().run(1)
    before = link.frames
    assert link.run(100).frames - before == pytest.approx(200, abs=2)


def test_a_silence_shorter_than_the_lifetime_loses_nothing():
    link = Link().run(1)
    link.loss = 1
    link.send(0, 7)
    link.run(6).loss = 0
    assert link.run(2).heard(1) == ["up", 7]


def test_a_longer_silence_ends_the_session_and_its_messages():
    link = Link().run(1)
    link.loss = 1
    link.send(0, 7)
    link.run(8.1).loss = 0
    link.run(2).send(0, 8)
    assert link.run(1).heard(1) == ["up", "down", "up", 8]


def test_a_restart_is_noticed_at_once():
    link = Link().run(1)
    link.send(0, 7)
    link.ends[1] = ReliableSession(LinkTimers(), 1000)
    link.ends[1].open()
    link.run(0.1).send(0, 8)
    assert link.run(1).heard(0) == ["up", "down", "up"]
    assert link.heard(1) == ["up", "up", 8]


def test_a_session_lasts_while_its_messages_are_held():
    link = Link().run(1)
    link.meddle = lambda frame: None if frame.message else frame
    for number in range(100):
        link.send(0, number)
        link.run(0.5)
    link.meddle = lambda frame: frame
    assert link.run(2).heard(1) == ["up", *range(100)]


def test_a_skip_frame_uses_up_a_message():
    link = Link().run(1)
    link.meddle = lambda frame: frame._replace(type=FrameType.SKIP, message=None)
    link.send(0, 7)
    link.meddle = lambda frame: frame
    link.send(0, 8)
    assert link.run(5).heard(1) == ["up", 8]


NUMBERS = st.sampled_from([0, 1, 2, 3, 2**32 - 1])


@given(st.lists(st.builds(Frame, st.sampled_from(FrameType), *[NUMBERS] * 4, st.none())))
def test_after_any_frames_the_link_comes_up_again(strays):
    link = Link().run(1)
    for frame in strays:
        link.ends[1].receive(link.now, frame)
    a, b = link.run(20).ends
    assert a.is_up
    assert (a.own, a.peer) == (b.peer, b.own)
