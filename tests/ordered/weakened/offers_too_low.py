from dvlab.routers.ordered import thorp_safe


class Weakened(thorp_safe.ThorpSafe):
    def lowest_reference(self, entry, hops):
        return 0.5
