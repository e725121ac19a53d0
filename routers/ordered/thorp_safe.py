"""THORP repaired: the rules of `scrip-safe`, with every link counted as one hop."""

from dvlab.routers.ordered.scrip_safe import ScripSafe


class ThorpSafe(ScripSafe):
    title = "THORP repaired: loop-free multipath routing on hop counts"
    family = "thorp-safe"
    hop_count = True
