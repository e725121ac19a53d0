"""Where to draw each router.

A network that states no positions is laid out so that distances on the page follow distances in
hops: pivot MDS (Brandes and Pich) gives the outline and stress majorisation refines it.
"""

from collections import defaultdict
from math import cos, sin, sqrt, tau

import numpy as np
from numpy.typing import NDArray

from dvlab.topologies.hops import components, hops_from
from dvlab.topologies.model import Topology

_Places = dict[str, tuple[float, float]]
_Points = NDArray[np.float64]
_Vectors = NDArray[np.complex128]
_ALL_PAIRS_UP_TO = 150  # routers; larger networks measure against a few pivots only
_PIVOTS = 40
_ROUNDS = 300
_TERMS_IN_ALL_ROUNDS = 6_000_000
_SPREAD_UP_TO = 150  # routers
_ROOM = 0.6  # of the gap that routers would have if they filled their frame evenly
_LINKS_KEPT_CLEAR = 100
_LINK_ROOM = 0.4  # of the room between routers
_GAP = 1.0  # between separate parts, in hops


def positions(topology: Topology) -> _Places:
    """A place of its own for every router, with y upwards, in no particular unit."""
    if all(router in topology.positions for router in topology.routers):
        return _spread(topology, _apart({r: topology.positions[r] for r in topology.routers}))
    parts = components(topology)
    shapes = _packed([_shape(topology, part) for part in parts])
    places = {
        router: (round(x, 3), round(y, 3))
        for part, shape in zip(parts, shapes, strict=True)
        for router, (x, y) in zip(part, shape.tolist(), strict=True)
    }
    return _spread(topology, _apart({router: places[router] for router in topology.routers}))


def _apart(places: _Places) -> _Places:
    """Routers in one spot, as those of one city often are, go on a small circle around it."""
    crowds = defaultdict(list)
    for router, place in places.items():
        crowds[place].append(router)
    radius = 0.02 * float(np.ptp(np.array(list(crowds)), axis=0).max()) or 1
    for (x, y), crowd in crowds.items():
        for index, router in enumerate(crowd if len(crowd) > 1 else ()):
            angle = tau * index / len(crowd)
            places[router] = x + radius * cos(angle), y + radius * sin(angle)
    return places


def _spread(topology: Topology, places: _Places) -> _Places:
    """Routers that crowd each other, as a map's capitals do, or lie on a link are pushed clear."""
    if not 2 < len(places) <= _SPREAD_UP_TO:
        return places
    points = np.array([complex(*place) for place in places.values()])
    room = _ROOM * sqrt(np.ptp(points.real) * np.ptp(points.imag) / len(points))
    number = {router: at for at, router in enumerate(places)}
    ends = [[number[end] for end in link.ends] for link in topology.links if not link.is_lan]
    for _ in range(_ROUNDS):
        push = _push(points[:, None] - points, room).sum(1)
        if 0 < len(ends) <= _LINKS_KEPT_CLEAR:
            push += _push(_from_links(points, np.array(ends)), _LINK_ROOM * room).sum(1)
        if np.abs(push).max() <= 0.01 * room:
            break
        points = points + 0.4 * push
    return {router: (p.real, p.imag) for router, p in zip(places, points.tolist(), strict=True)}


def _push(apart: _Vectors, room: float) -> _Vectors:
    """What each vector lacks to be as long as `room`. One of no length has no direction."""
    length = np.abs(apart)
    lack: _Vectors = apart / np.maximum(length, 1e-12) * np.maximum(0, room - length)
    return lack


def _from_links(points: _Vectors, ends: NDArray[np.int_]) -> _Vectors:
    """For each point and link, the way from the link to the point; zero unless it lies beside."""
    start, course = points[ends[:, 0]], points[ends[:, 1]] - points[ends[:, 0]]
    local = (points[:, None] - start) / course
    is_beside = (local.real > 1e-6) & (local.real < 1 - 1e-6)
    way: _Vectors = is_beside * (local.imag + 1e-6) * 1j * course  # one on the link picks a side
    return way


def _shape(topology: Topology, part: list[str]) -> _Points:
    if len(part) <= 2:
        return np.array([(x, 0) for x in range(len(part))], dtype=float)
    pivots, hops = _pivot_hops(topology, part)
    index = {router: at for at, router in enumerate(part)}
    links = [(index[a], index[b]) for a in part for b in topology.neighbours[a]]
    return _levelled(_relaxed(_outline(hops), pivots, hops, np.array(links)))


def _pivot_hops(topology: Topology, part: list[str]) -> tuple[list[int], _Points]:
    """Pivots that lie far from each other, and for each a row of hops to every router."""
    pivots, rows = [], []
    nearest = np.full(len(part), np.inf)
    for _ in range(len(part) if len(part) <= _ALL_PAIRS_UP_TO else _PIVOTS):
        pivots.append(int(nearest.argmax()))
        hops = hops_from(topology, part[pivots[-1]])
        rows.append(np.array([hops[router] for router in part], dtype=float))
        nearest = np.minimum(nearest, rows[-1])
    return pivots, np.array(rows)


def _outline(hops: _Points) -> _Points:
    squares = hops**2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    _, directions = np.linalg.eigh(centred @ centred.T)
    points: _Points = centred.T @ directions[:, :-3:-1]
    points *= hops.max() / np.ptp(points, axis=0).max()
    # Routers with the same neighbours start in one spot, and need a nudge to part.
    return points + np.random.default_rng(0).uniform(-0.05, 0.05, points.shape)


def _relaxed(points: _Points, pivots: list[int], hops: _Points, links: NDArray[np.int_]) -> _Points:
    count = len(points)
    row, far = np.nonzero(hops > 1)
    moved = np.concatenate([links[:, 0], far])
    anchor = np.concatenate([links[:, 1], np.array(pivots)[row]])
    length = np.concatenate([np.ones(len(links)), hops[row, far]])
    weight = np.minimum(1, count / len(pivots) / length**2)  # a pivot stands for its surroundings
    total = np.bincount(moved, weight, count)
    places = points[:, 0] + 1j * points[:, 1]
    for _ in range(min(_ROUNDS, _TERMS_IN_ALL_ROUNDS // len(moved))):
        apart = places[moved] - places[anchor]
        pull = apart * (weight * (length / np.maximum(np.abs(apart), 1e-9) - 1))
        step = np.bincount(moved, pull.real, count) + 1j * np.bincount(moved, pull.imag, count)
        places += 0.8 * step / total
    return np.column_stack([places.real, places.imag])


def _levelled(points: _Points) -> _Points:
    """Turned to be wider than high, with the first router towards the upper left."""
    points = points - points.mean(0)
    _, directions = np.linalg.eigh(points.T @ points)
    turned: _Points = points @ directions[:, ::-1]
    turned *= np.where(turned[0] > 0, [-1, 1], [1, -1])
    return turned


def _packed(shapes: list[_Points]) -> list[_Points]:
    """The shapes side by side, in rows."""
    sizes = [np.ptp(shape, axis=0) + _GAP for shape in shapes]
    row_width = 1.4 * sqrt(sum(width * height for width, height in sizes))
    x = y = row_height = 0.0
    placed = []
    for shape, (width, height) in zip(shapes, sizes, strict=True):
        if x and x + width > row_width:
            x, y, row_height = 0.0, y - row_height, 0.0
        placed.append(shape + np.array([x - shape[:, 0].min(), y - shape[:, 1].max()]))
        x, row_height = x + width, max(row_height, height)
    return placed
