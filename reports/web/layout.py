"""Placing the boxes of a graph so that none overlaps another. The same graph gives the same places."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations, count, pairwise
from statistics import fmean

import networkx as nx

Point = tuple[float, float]

MAX_ROW_WIDTH = 760
ROW_GAP = 32
BOX_GAP = 14
_SWEEPS = 12


@dataclass(eq=False)
class Box:
    """A node, the label of an edge, or a lane that an edge keeps free. (x, y) is its centre."""

    width: float
    height: float
    x: float = 0.0
    y: float = 0.0

    def overlaps(self, other: "Box", margin: float = 0) -> bool:
        return (
            abs(self.x - other.x) < (self.width + other.width) / 2 + margin
            and abs(self.y - other.y) < (self.height + other.height) / 2 + margin
        )


@dataclass(frozen=True)
class Link:
    """An edge between two nodes, by index."""

    tail: int
    head: int
    label: Box


def ring(nodes: Sequence[Box], links: Sequence[Link]) -> list[list[Point]]:
    """Put three or more nodes clockwise on the smallest oval that has room. Gives each link's ends."""
    cycle: nx.Graph[int] = nx.cycle_graph(len(nodes))
    directions = nx.circular_layout(cycle)
    boxes = [*nodes, *(link.label for link in links)]
    radius = 40.0
    while True:
        for index, node in enumerate(nodes):
            cosine, sine = map(float, directions[index])
            node.x, node.y = 1.3 * radius * sine, -radius * cosine
        routes = [
            [_rim(nodes[link.tail], nodes[link.head]), _rim(nodes[link.head], nodes[link.tail])]
            for link in links
        ]
        for link, (start, end) in zip(links, routes, strict=True):
            link.label.x, link.label.y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        if not any(one.overlaps(other, BOX_GAP) for one, other in combinations(boxes, 2)):
            return routes
        radius *= 1.06


def _rim(box: Box, towards: Box) -> Point:
    """Where the line to another box leaves this one."""
    dx, dy = towards.x - box.x, towards.y - box.y
    share = 1 / max(abs(dx) / (box.width / 2 + 2), abs(dy) / (box.height / 2 + 2))
    return box.x + share * dx, box.y + share * dy


def layered(nodes: Sequence[Box], links: Sequence[Link]) -> list[list[Point]]:
    """Put the nodes in rows, with rows of labels between them. Gives each link's route, tail first.

    A link has a box of its own in every row that it crosses, and bends only between rows, so it
    never runs through a node or another link's label.
    """
    levels = _levels(nodes, links)
    rows: list[list[Box]] = [[] for _ in range(2 * max(levels.values()) + 2)]
    for index, level in levels.items():
        rows[2 * level].append(nodes[index])
    chains = []
    for link in sorted(links, key=lambda link: abs(levels[link.tail] - levels[link.head])):
        upper, lower = sorted((link.tail, link.head), key=levels.__getitem__)
        crossed = range(2 * levels[upper] + 1, max(2 * levels[lower], 2 * levels[upper] + 2))
        roomiest = min(crossed[::2], key=lambda row: _width(rows[row]))
        lanes = [link.label if row == roomiest else Box(0, 0) for row in crossed]
        for row, lane in zip(crossed, lanes, strict=True):
            rows[row].append(lane)
        # A loop has no lower end: it goes down to its label and comes back.
        chains.append((link, [nodes[upper], *lanes, *([nodes[lower]] if upper != lower else [])]))
    segments: nx.DiGraph[Box] = nx.DiGraph()
    segments.add_nodes_from(nodes)
    for _, chain in chains:
        nx.add_path(segments, chain)
    rows = _untangled([row for row in rows if row], segments)
    _align(rows, segments)
    bands = _stack(rows)
    routes = {id(link): _route(chain, segments, bands) for link, chain in chains}
    return [routes[id(link)][:: 1 if levels[link.tail] < levels[link.head] else -1] for link in links]


def _width(row: Sequence[Box]) -> float:
    return sum(box.width + BOX_GAP for box in row)


def _levels(nodes: Sequence[Box], links: Sequence[Link]) -> dict[int, int]:
    """Breadth first, each node goes to the first row with room below its neighbours so far."""
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(range(len(nodes)))
    graph.add_edges_from((link.tail, link.head) for link in links)
    levels: dict[int, int] = {}
    filled: dict[int, float] = {}
    for component in sorted(nx.connected_components(graph), key=min):
        for index in nx.bfs_tree(graph, min(component)):
            above = [other for other in graph[index] if other in levels]
            labels = [link.label for link in links if {link.tail, link.head} in [{index, i} for i in above]]
            width = max(nodes[index].width + BOX_GAP, _width(labels))
            first = max((levels[other] + 1 for other in above), default=0)
            level = next(i for i in count(first) if i not in filled or filled[i] + width <= MAX_ROW_WIDTH)
            levels[index], filled[level] = level, filled.get(level, 0) + width
    return levels


def _untangled(rows: list[list[Box]], segments: "nx.DiGraph[Box]") -> list[list[Box]]:
    """Sort each row by where its neighbours are, down and up in turn, and keep the fewest crossings."""
    place = {box: i for row in rows for i, box in enumerate(row)}
    best, fewest = rows, math.inf
    for sweep in range(_SWEEPS):
        neighbours = segments.succ if sweep % 2 else segments.pred
        for row in reversed(rows) if sweep % 2 else rows:
            # A box with no neighbour on that side stays where it is.
            linked = [box for box in row if neighbours[box]]
            moved = iter(sorted(linked, key=lambda box: fmean(place[each] for each in neighbours[box])))
            row[:] = [next(moved) if neighbours[box] else box for box in row]
            place.update((box, i) for i, box in enumerate(row))
        crossings = sum(
            (place[a] - place[c]) * (place[b] - place[d]) < 0
            for row in rows
            for (a, b), (c, d) in combinations(segments.out_edges(row), 2)
        )
        if crossings < fewest:
            best, fewest = [list(row) for row in rows], crossings
    return best


def _align(rows: list[list[Box]], segments: "nx.DiGraph[Box]") -> None:
    """Move each box towards its neighbours, keeping the order of its row and the width of the widest."""
    limit = max(MAX_ROW_WIDTH, *map(_width, rows)) / 2
    for row in rows:
        _place(row, [0.0] * len(row), limit)
    for sweep in range(4 * _SWEEPS):
        for row in reversed(rows) if sweep % 2 else rows:
            wishes = [fmean([each.x for each in nx.all_neighbors(segments, box)] or [box.x]) for box in row]
            _place(row, wishes, limit)


def _place(row: list[Box], wishes: list[float], limit: float) -> None:
    """The places nearest to the wishes: neighbours that would collide move as one pack."""
    starts = list(accumulate((box.width + BOX_GAP for box in row), initial=0.0))
    offsets = [(start + end) / 2 for start, end in pairwise(starts)]
    packs: list[list[float]] = []
    for wish, offset in zip(wishes, offsets, strict=True):
        packs.append([wish - offset])
        while len(packs) > 1 and fmean(packs[-2]) > fmean(packs[-1]):
            packs[-2:] = [packs[-2] + packs[-1]]
    shifts = [min(max(fmean(pack), -limit), limit - starts[-1]) for pack in packs for _ in pack]
    for box, offset, shift in zip(row, offsets, shifts, strict=True):
        box.x = offset + shift


def _stack(rows: list[list[Box]]) -> dict[Box, tuple[float, float]]:
    """Give each row its height, and each box the top and bottom of its row."""
    bands, top = {}, 0.0
    for row in rows:
        bottom = top + max(box.height for box in row)
        for box in row:
            box.y, bands[box] = (top + bottom) / 2, (top, bottom)
        top = bottom + ROW_GAP
    return bands


def _route(
    chain: list[Box], segments: "nx.DiGraph[Box]", bands: dict[Box, tuple[float, float]]
) -> list[Point]:
    """The points of a link from top to bottom."""

    def port(node: Box, lane: Box, lanes: Sequence[Box]) -> float:
        """Each lane has its share of the node's side, and meets it as directly as that allows."""
        share = node.width / len(lanes)
        left = node.x - node.width / 2 + share * sorted(lanes, key=lambda box: box.x).index(lane)
        margin = min(10, share / 2)
        return min(max(lane.x, left + margin), left + share - margin)

    first, last = chain[0], chain[-1]
    x = port(first, chain[1], list(segments.succ[first]))
    points = [(x, first.y + first.height / 2), (x, bands[first][1] + 6)]
    if len(chain) == 2:
        return [*points, (last.x, bands[last][0]), (last.x, last.y)]
    points += [(lane.x, y) for lane in chain[1:-1] for y in bands[lane]]
    x = port(last, chain[-2], list(segments.pred[last]))
    return [*points, (x, bands[last][0] - 6), (x, last.y - last.height / 2)]
