from dvlab.routers.ordered import scrip_safe


class Planted(scrip_safe.ScripSafe):
    """Two neighbours at the same distance may now take each other."""

    def is_ordered(self, reported, reference):
        return reported <= reference and reported < float("inf")
