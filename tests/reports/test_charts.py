"""Line and bar charts put each value where its axis says."""

import re

from auditor_reports import document as doc
from auditor_reports import html, terminal

POINTS = [doc.Point(10, 0, 0, 0.1), doc.Point(20, 0.4, 0.3, 0.5), doc.Point(30, 0.2, 0.1, 0.3)]
LINES = doc.Document(
    "", [doc.LineChart("Shares.", "n", [doc.Curve("one", POINTS), doc.Curve("two", POINTS[:1])])]
)


def test_the_sketch():
    lines = terminal.render(LINES).splitlines()
    rows = {line.split()[0]: line for line in lines if line.strip()}
    assert rows["40%"].index("a") == rows["10"].index("20") + 1
    assert rows["20%"].index("a") == rows["10"].index("30") + 1
    assert rows["0%"].endswith("| *")


def test_the_plot():
    page = html.render(LINES)
    heights = {label: y for y, label in re.findall(r'y2="([\d.]+)"/><text[^>]*>(\d+%)', page)}
    assert re.findall(r'cy="([\d.]+)"', page)[:3] == [heights[each] for each in ("0%", "40%", "20%")]


def test_bars_share_one_scale():
    bars = doc.Document("", [doc.BarChart("Counts.", [doc.Amount("x", value, "") for value in (8, 2, 0)])])
    assert [line.count("█") for line in terminal.render(bars).splitlines()[-3:]] == [24, 6, 0]
    assert re.findall(r'style="width:([\d.]+)%', html.render(bars)) == ["100.00", "25.00", "0.00"]
