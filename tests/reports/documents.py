"""Documents for the tests of the formats."""

import random

from auditor_reports import document as doc


def every_block(text):
    """A document with each kind of block, and `text` wherever a user's words could stand."""
    scene = doc.Scene(text, [doc.Lane(text, [text, "b"], text, True), doc.Lane("2", [], text)], [text])
    mark = doc.Styled("Y", "good")
    return doc.Document(
        text,
        [
            doc.Heading((text, doc.verdict("violated"))),
            doc.Paragraph(doc.Styled(text, "strong")),
            doc.Note(text),
            doc.Steps([text, text]),
            doc.Steps([text], numbered=False),
            doc.Steps([]),
            doc.Code(text),
            doc.Table([text, "b"], [[text, doc.Styled(text, "bad")], [text, "1"]], "lr", text),
            doc.Table(["", ""], []),
            doc.Bars([doc.Bar(text, True, 1, 4, False), doc.Bar("b", False, 2, 8, True)]),
            doc.BeforeAfter(scene, doc.Scene("after", [], None)),
            doc.Graph(text, [text, "b", "c"], [(0, 1, text), (1, 2, ""), (2, 0, "x")], "cycle"),
            doc.Graph(text, [text, "b"], [(0, 1, text), (1, 0, "back"), (1, 1, "loop")]),
            doc.Graph(text, [], []),
            doc.Grid(text, [text, "2"], [(text, [mark, None])], [(mark, text)]),
            doc.Appendix([doc.Paragraph(text), doc.Appendix([doc.Note(text)])], text),
            doc.BarChart(text, [doc.Amount(text, 3, text), doc.Amount("b", 0, "0")]),
            doc.LineChart(text, text, [doc.Curve(text, [doc.Point(5, 0.5, 0.4, 0.6)]), doc.Curve("b", [])]),
        ],
    )


def random_graph(size, seed):
    """Mostly a tree, with some cycles and a few loose parts, like the graph of a proof."""
    chance = random.Random(seed)
    nodes = [f"P{i}" + "\n2 × 1 > 2 > 3" * chance.randint(1, 4) for i in range(size)]
    pairs = [(i, chance.randrange(max(0, i - 8), i)) for i in range(1, size) if chance.random() < 0.95]
    pairs += [chance.sample(range(size), 2) for _ in range(size // 4)]
    edges = [(*chance.sample(pair, 2), chance.choice(["", "lie", "1 > 2 > 3 → 2 > 1 > 3"])) for pair in pairs]
    return doc.Graph("A proof.", nodes, edges)
