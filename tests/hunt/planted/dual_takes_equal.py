from dvlab.routers.baselines import dual


class Planted(dual.Dual):
    """Two neighbours at the same distance may now take each other."""

    def is_feasible(self, reported, feasible_distance):
        return reported <= feasible_distance and reported < float("inf")
