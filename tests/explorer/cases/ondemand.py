# ruff: noqa
# fmt: off
"""A deliberately looping on-demand protocol: `update: a` stands for "a has data to send"."""
import dvlab
class OnDemand(dvlab.Protocol):
    def on_start(self):
        self.links = ()
        if self.is_destination: self.install(self.name, 0)
    def on_link_up(self, link, cost): self.links = tuple(sorted((*self.links, link)))
    def on_link_down(self, link): self.links = tuple(n for n in self.links if n != link)
    def on_forced_update(self, link):
        self.install("d", 1, link); self.send(link, dvlab.Message("rreq", "d"))
    def on_message(self, sender, m):
        if self.name != "d": self.install("d", 2, sender)
