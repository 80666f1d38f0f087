"""Line and bar charts."""

from .. import document as doc
from .markup import escaped, figure, span

_WIDTH, _HEIGHT = 560, 280
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 18, 12, 42
_MOST_DOTS = 40
# The dashes tell the lines apart without colour, as on paper.
_STROKES = (
    ("accent", "none"),
    ("bad", "7 3"),
    ("good", "2 3"),
    ("warn", "9 3 2 3"),
    ("ink", "12 5"),
)


def bar_chart(chart: doc.BarChart) -> str:
    rows = (
        f'<div class="ma-amount">{span("what", escaped(bar.label))} '
        '<span class="ma-track" aria-hidden="true">'
        f'<span class="ma-fill" style="width:{100 * chart.length(bar):.2f}%"></span></span> '
        f"{span('figures', escaped(bar.text))}</div>\n"
        for bar in chart.bars
    )
    return figure(f'<div class="ma-amounts">\n{"".join(rows)}</div>', escaped(chart.caption), card=True)


def line_chart(chart: doc.LineChart) -> str:
    floor, right = _HEIGHT - _BOTTOM, _WIDTH - _RIGHT
    top = chart.y_ticks[-1]

    def x_of(x: int) -> float:
        return round(_LEFT + chart.across(x) * (right - _LEFT), 1)

    def y_of(y: float) -> float:
        return round(floor - y / top * (floor - _TOP), 1)

    def path(points: list[tuple[int, float]]) -> str:
        return " ".join(f"{x_of(x)},{y_of(y)}" for x, y in points)

    parts = [
        f'<line class="ma-rule" x1="{_LEFT}" x2="{right}" y1="{y_of(y)}" y2="{y_of(y)}"/>'
        f'<text x="{_LEFT - 8}" y="{y_of(y) + 4}" text-anchor="end">{100 * y:g}%</text>'
        for y in chart.y_ticks
    ]
    labels = [(x_of(x), floor + 18, f"{x:,}") for x in chart.x_ticks]
    for x, y, text in (*labels, ((_LEFT + right) / 2, _HEIGHT - 4, chart.x_label)):
        parts.append(f'<text x="{x}" y="{y}" text-anchor="middle">{escaped(text)}</text>')
    keys = []
    for place, curve in enumerate(chart.curves):
        # Each round of the colours starts one dash further on, so that 25 lines all differ.
        colour = f"var(--{_STROKES[place % len(_STROKES)][0]})"
        dashes = _STROKES[(place + place // len(_STROKES)) % len(_STROKES)][1]
        stroke = f'fill="none" style="stroke:{colour}" stroke-width="2" stroke-dasharray="{dashes}"'
        points = curve.points
        band = [(each.x, each.high) for each in points] + [(each.x, each.low) for each in reversed(points)]
        parts.append(f'<polygon points="{path(band)}" style="fill:{colour}" opacity="0.14"/>')
        parts.append(f'<polyline points="{path([(each.x, each.y) for each in points])}" {stroke}/>')
        parts += (
            f'<circle cx="{x_of(each.x)}" cy="{y_of(each.y)}" r="2.5" style="fill:{colour}"/>'
            for each in (points if len(points) <= _MOST_DOTS else ())
        )
        sample = f'<svg width="30" height="8" aria-hidden="true"><path d="M0 4H30" {stroke}/></svg>'
        keys.append(span("key", f"{sample} {escaped(curve.label)}"))
    caption = escaped(chart.caption)
    opening = f'<svg class="ma-chart" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{caption}">'
    return figure("\n".join([opening, *parts, "</svg>", f"<div>{' '.join(keys)}</div>"]), caption, card=True)
