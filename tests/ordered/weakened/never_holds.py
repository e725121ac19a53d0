from dvlab.routers.ordered import thorp_safe


class Weakened(thorp_safe.ThorpSafe):
    def must_hold(self, entry, asker, route):
        return False
