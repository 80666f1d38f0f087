import re
from html.parser import HTMLParser
from itertools import combinations, pairwise
from typing import get_args
from xml.etree import ElementTree

import pytest

import auditor
from auditor_reports import document as doc
from auditor_reports import html
from tests.reports.documents import every_block, random_graph

MARKUP = "<script>x</script> \"q\" 'r' &amp; `<b>` </style> {title} $1$ \x1b[0m \u202e 公 \udcff"


class Page(HTMLParser):
    """The tags and the text of a page, in which every element must be closed in order."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.texts, self.open = [], [], [], []
        self.feed(source)
        assert not self.open

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        if tag != "meta":
            self.open.append(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        if self.open and self.open[-1] != "style":
            self.texts.append(data)


def drawn(block):
    return html.render(doc.Document("title", [block]))


def test_the_sample_has_every_kind_of_block():
    assert {type(block) for block in every_block("a").blocks} == set(get_args(doc.Block))


@pytest.mark.parametrize("render", [html.render, html.fragment])
def test_users_text_stays_text(render):
    source = render(every_block(MARKUP))
    page, harmless = Page(source), Page(render(every_block("a")))
    assert set(page.tags) - {"code"} == set(harmless.tags)
    assert {name for name, _ in page.attributes} == {name for name, _ in harmless.attributes}
    assert page.texts.count(doc.printable(MARKUP)) >= 15
    assert not re.search("[\x1b\u202e]", source.encode().decode())


def test_the_page_needs_nothing_else():
    source = html.render(every_block("a"))
    page = Page(source)
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    assert not {"src", "href"} & {name for name, _ in page.attributes}
    assert not re.search(r"url\(|@import|https?:", source)


def test_the_notebook_form_keeps_its_styles_to_itself():
    source = html.fragment(every_block("a"))
    page = Page(source)
    assert not {"html", "body", "head"} & set(page.tags)
    assert "id" not in dict(page.attributes)
    style = re.sub(r"/\*.*?\*/|:is\(.*?\)", "", source.split("<style>")[1].split("</style>")[0])
    rules = [rule.strip() for rule in re.findall(r"([^{};]+)\{", style)]
    selectors = [each.strip() for rule in rules if not rule.startswith("@") for each in rule.split(",")]
    assert len(selectors) > 50
    assert [each for each in selectors if not each.startswith(".ma-report")] == []


def test_bars_and_thresholds_share_one_scale():
    source = drawn(doc.Bars([doc.Bar("a", True, 1, 4, False), doc.Bar("b", False, 2, 8, True)]))
    lengths = [float(each) for each in re.findall(r'style="(?:width|left):([\d.]+)%', source)]
    assert [length / lengths[0] for length in lengths] == pytest.approx([1, 4, 2, 8])


def shapes(graph):
    """The boxes (left, top, right, bottom) of the nodes and of the labels, and each edge's points."""
    svg = ElementTree.fromstring(re.search(r"<svg.*</svg>", drawn(graph), re.DOTALL)[0])

    def boxes(kind):
        rects = svg.findall(f"g[@class='ma-{kind}']/rect")
        sizes = [[float(rect.get(key)) for key in ("x", "y", "width", "height")] for rect in rects]
        return [(x, y, x + width, y + height) for x, y, width, height in sizes]

    left, top, width, height = map(float, svg.get("viewBox").split())
    for box in boxes("node") + boxes("label"):
        assert left <= box[0] and top <= box[1] and box[2] <= left + width and box[3] <= top + height
    paths = [re.findall(r"(-?[\d.]+),(-?[\d.]+)", path.get("d")) for path in svg.iter("path")]
    return boxes("node"), boxes("label"), [[(float(x), float(y)) for x, y in path] for path in paths]


def meet(one, other, margin=0):
    return all(one[i] < other[i + 2] + margin and other[i] < one[i + 2] + margin for i in (0, 1))


def ring(size, name):
    edges = [(i, (i + 1) % size, f"+{name}") for i in range(size)]
    return doc.Graph("", [f"{name}{i}" for i in range(size)], edges, "cycle")


RINGS = [ring(2, "a"), ring(3, "a"), ring(8, "Ceramics and Drama"), ring(30, "a")]
PROOFS = [random_graph(size, seed) for size in (5, 20, 60) for seed in range(3)]


@pytest.mark.parametrize("graph", RINGS + PROOFS)
def test_no_boxes_overlap_and_each_edge_runs_from_its_tail_to_its_head(graph):
    nodes, labels, paths = shapes(graph)
    assert (len(nodes), len(labels)) == (len(graph.nodes), sum(bool(text) for *_, text in graph.edges))
    assert not any(meet(one, other) for one, other in combinations(nodes + labels, 2))
    for (tail, head, _), path in zip(graph.edges, paths, strict=True):
        assert meet(nodes[tail], path[0] * 2, 3) and meet(nodes[head], path[-1] * 2, 3)


@pytest.mark.parametrize("graph", PROOFS)
def test_an_edge_crosses_no_box_but_its_own_label(graph):
    nodes, labels, paths = shapes(graph)
    for (*_, text), path in zip(graph.edges, paths, strict=True):
        # A curve stays within the bounds of its control points.
        spans = [(*map(min, start, end), *map(max, start, end)) for start, end in pairwise(path)]
        assert not any(meet(span, node, -0.2) for span in spans for node in nodes)
        assert sum(any(meet(span, label, -0.2) for span in spans) for label in labels) == bool(text)


def test_a_graph_is_drawn_the_same_way_each_time():
    assert drawn(random_graph(40, 1)) == drawn(random_graph(40, 1))


def test_a_real_result():
    result = auditor.reduce("smallest-stable", g=3, t=2)
    for source in (result.to_html(), result._repr_html_()):
        assert {"violated", "Truthful", "After the deviation"} <= set(Page(source).texts)
