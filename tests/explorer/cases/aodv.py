# ruff: noqa
# fmt: off
"""AODV core. There is no data-packet event, so a WORK timer stands for 'has data for'."""
from dataclasses import dataclass
import dvlab
class Aodv(dvlab.Protocol):
    @dataclass(frozen=True)
    class Options:
        start: str = ""      # demands at the start: "s>d,s>x"
        on_loss: str = ""    # demands after losing a link
        reset_unknown: bool = False  # a neighbour's route is overwritten with seqno 0 (one reading of RFC 3561 6.2)
    def want(self, text):
        for w in text.split(","):
            if w and w.split(">")[0] == self.name: self.set_timer("data", 1, w.split(">")[1])
    def on_start(self):
        self.links, self.sn, self.rt, self.seen = (), 1, {}, frozenset()
        if self.is_destination: self.install(self.name, 0)
        self.want(self.options.start)
    def on_link_up(self, link, cost): self.links = tuple(sorted((*self.links, link)))
    def cast(self, *a):
        for n in self.links: self.send(n, dvlab.Message(*a))
    def put(self, d, e):
        self.rt = dict(sorted({**self.rt, d: e}.items()))
        if d != self.name: self.install(d, e[2] if e[1] else dvlab.INFINITY, [e[3]] if e[1] else [])
    def update(self, d, sn, hops, via):
        o = self.rt.get(d)
        if o is None or sn > o[0] or (sn == o[0] and (hops < o[2] or not o[1])):
            self.put(d, (sn, True, hops, via)); return True
    def on_link_down(self, link):
        self.links = tuple(n for n in self.links if n != link)
        for d, e in self.rt.items():
            if e[1] and e[3] == link:
                self.put(d, (e[0] + 1, False, *e[2:])); self.cast("rerr", d, None, (e[0] + 1,))
        self.want(self.options.on_loss)
    def on_timer(self, name, d):
        e = self.rt.get(d, (0, False))
        if not e[1]:
            self.sn += 1; self.seen |= {(self.name, self.sn)}
            self.cast("rreq", d, 0, (e[0], self.name, self.sn))
    def on_message(self, sender, m):
        o = self.rt.get(sender, (0,))
        self.put(sender, (0 if self.options.reset_unknown else o[0], True, 1, sender))
        d = m.destination
        if m.kind == "rreq":
            dsn, origin, osn = m.fields
            if (origin, osn) in self.seen: return
            self.seen |= {(origin, osn)}
            self.update(origin, osn, m.metric + 1, sender)
            e = self.rt.get(d, (0, False))
            if d == self.name:
                self.sn = max(self.sn, dsn); self.back(origin, d, 0, self.sn)
            elif e[1] and e[0] >= dsn and e[0]: self.back(origin, d, e[2], e[0])
            else: self.cast("rreq", d, m.metric + 1, (max(dsn, e[0]), origin, osn))
        elif m.kind == "rrep":
            dsn, origin = m.fields
            if self.update(d, dsn, m.metric + 1, sender) and origin != self.name: self.back(origin, d, m.metric + 1, dsn)
        else:
            e = self.rt.get(d)
            if e and e[1] and e[3] == sender and e[0] < m.fields[0]:
                self.put(d, (m.fields[0], False, *e[2:])); self.cast("rerr", d, None, m.fields)
    def back(self, origin, d, hops, sn):
        e = self.rt.get(origin)
        if e and e[1] and e[3] in self.links: self.send(e[3], dvlab.Message("rrep", d, hops, (sn, origin)))
