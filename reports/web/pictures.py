"""The pictures that are drawn with HTML and CSS, so that they reflow on a phone."""

from .. import document as doc
from .markup import escaped, figure, inline, names, scrolling, span

_FULL = 94
"""The percentage of its track that the longest bar fills, which leaves room for a tick's letter."""


def bars(block: doc.Bars) -> str:
    """One bar for each good, all on one scale, with a tick at its threshold."""
    longest = max((max(bar.value, bar.threshold) for bar in block.bars), default=0) or 1
    rows = []
    for bar in block.bars:
        label, status, noun, value, limit, outcome = map(inline, bar.cells())
        kind = ("users" if bar.offered else "lobby") + ("" if bar.ok else " fault")
        track = (
            f'<span class="{names(f"fill {kind}")}" style="width:{_FULL * bar.value / longest:.2f}%"></span>'
            f'<span class="ma-tick" style="left:{_FULL * bar.threshold / longest:.2f}%">'
            f"{'t' if bar.offered else 'u'}</span>"
        )
        cells = (
            span("name", f"{span('chip offered' if bar.offered else 'chip', label)} {status}"),
            f'<span class="ma-track" aria-hidden="true">{track}</span>',
            span("figures", f"{noun} <b>{value}</b> {limit}"),
            span("outcome", outcome),
        )
        rows.append(f'<div class="ma-bar">{" ".join(cells)}</div>\n')
    caption = "An offered good needs at least t users. The lobby for any other good must stay below u."
    return figure(f'<div class="ma-bars">\n{"".join(rows)}</div>', caption, card=True)


def before_after(block: doc.BeforeAfter) -> str:
    arrow = '<div class="ma-arrow" aria-hidden="true">→</div>'
    return figure(
        f'<div class="ma-scenes">\n{_scene(block.before)}\n{arrow}\n{_scene(block.after)}\n</div>',
        "Each report runs from best to worst. The filled good is the one that those agents use.",
    )


def _scene(scene: doc.Scene) -> str:
    menu = " ".join(span("chip offered", escaped(good)) for good in scene.menu or ())
    menu = menu or span("dim", "none found" if scene.menu is None else "empty")
    lanes = "".join(_row(escaped(lane.agents), _report(lane), "marked" * lane.marked) for lane in scene.lanes)
    return (
        f'<div class="ma-card"><div class="ma-title">{escaped(scene.title)}</div>\n<div class="ma-lanes">\n'
        f"{_row('Agents', 'Report', 'head')}{lanes}{_row('Menu', menu, 'menu')}</div></div>"
    )


def _row(label: str, content: str, kind: str) -> str:
    return f'<div class="{names(f"lane {kind}")}">{span("who", label)} {span("chips", content)}</div>\n'


def _report(lane: doc.Lane) -> str:
    chips = [span("chip used" if good == lane.uses else "chip", escaped(good)) for good in lane.report]
    report = f" {span('dim', '›')} ".join(chips)
    if lane.uses is not None and lane.uses not in lane.report:
        # Agents choose by their true ranking, which may have goods that they did not report.
        return f"{report} {span('dim', 'uses')} {span('chip used', escaped(lane.uses))}"
    return report or span("dim", "–")


def grid(block: doc.Grid) -> str:
    meanings = {mark.text: meaning for mark, meaning in block.legend}

    def cell(mark: doc.Styled | None) -> str:
        if mark is None:
            return "<td></td>"
        title = escaped(meanings.get(mark.text, mark.text))
        return f'<td title="{title}">{_tile(mark)}</td>'

    head = "".join(f'<th scope="col">{escaped(column)}</th>' for column in (block.corner, *block.columns))
    rows = "".join(
        f'<tr><th scope="row">{escaped(label)}</th>{"".join(map(cell, cells))}</tr>\n'
        for label, cells in block.rows
    )
    legend = " ".join(span("key", f"{_tile(mark)} {escaped(meaning)}") for mark, meaning in block.legend)
    table = f'<table class="ma-grid">\n<thead><tr>{head}</tr></thead>\n<tbody>\n{rows}</tbody></table>'
    return figure(scrolling(table), legend)


def _tile(mark: doc.Styled) -> str:
    return span(f"tile {mark.tone}", escaped(mark.text))
