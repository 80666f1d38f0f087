"""A witness or a failure, told so that a reader can check it by hand."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

from auditor.model.menus import Menu, Ranking, favourite
from auditor.model.notation import Names, counted, good_text, menu_text, ordinal, ranking_text
from auditor.model.profile import Case, Profile
from auditor.model.rows import numbered, rows_of
from auditor.model.scope import Scope
from auditor.model.witness import Evidence, Failure, Location, Standing, Witness

from . import document as doc
from .document import Block, Paragraph, Styled, Table, strong

MAX_ROWS = 40
_SHOWN_BY_BARS = ("stability", "feasibility", "uncontestability")

K = TypeVar("K")
V = TypeVar("V")
Menus = Collection[tuple[str, Menu | None]]


def grouped(pairs: Iterable[tuple[K, V]]) -> list[tuple[K, list[V]]]:
    """Each key once, in order of first appearance, with all its values."""
    groups: dict[K, list[V]] = {}
    for key, value in pairs:
        groups.setdefault(key, []).append(value)
    return list(groups.items())


def domain_names(scope: Scope) -> Names:
    """The names of the goods, when the domain is a file that names them."""
    return getattr(scope.preferences, "names", None) or None


def agent_range(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def witness_story(spec: str, witness: Witness, names: Names, *, say_minimal: bool) -> Iterator[Block]:
    minimal = "No witness in the scope has fewer agents."
    size = minimal if witness.minimal else "It is not shown to be minimal."
    yield Paragraph(_setting(witness.case) + (f" {size}" if say_minimal else ""))
    if witness.change:
        yield from _change(spec, witness, names)
    elif witness.deviations:
        yield from _deviation(witness, names)
    elif after := witness.case_after:
        yield from _renaming(witness, after.profile, names)
    else:
        yield from _bad_menu(spec, witness, names)


def failure_story(failure: Failure, names: Names) -> Iterator[Block]:
    yield Paragraph(f"The mechanism {failure.message}")
    if failure.location:
        yield source_line(failure.location)
    if failure.kind == "hung":
        yield Paragraph("If it is only slow, give each call more time with --call-timeout.")
    if case := failure.case:
        yield Paragraph(_setting(case))
        yield profile_table(case.profile, names)


def source_line(location: Location) -> doc.Code:
    return doc.Code(f"{location}\n  {location.code}".rstrip())


def profile_table(
    profile: Profile, names: Names = None, marked: Collection[int] = (), menus: Menus = ()
) -> Table:
    """Who wants what, and for each (heading, menu) the good that they use."""
    rows = []
    for agents, ranking, is_marked in _lanes(profile, marked):
        if ranking is None:
            cells = [""] * (1 + len(menus))
        else:
            uses = (good_text(favourite(ranking, menu or ()), names) for _, menu in menus)
            cells = [ranking_text(ranking, names), *uses]
        rows.append([Styled(cell, "strong" if is_marked else "plain") for cell in (agents, *cells)])
    return Table(["Agents", "Ranking", *(heading for heading, _ in menus)], rows, caption="The profile.")


def demand_bars(standings: Iterable[Standing], names: Names) -> doc.Bars:
    bars = [doc.Bar(good_text(s.good, names), s.offered, s.demand, s.threshold, s.ok) for s in standings]
    return doc.Bars(bars)


def cycle_story(menus: Sequence[Menu], names: Names) -> Iterator[Block]:
    """A cycle of the greedy walk, in words and as a picture."""
    edges = [
        (i, (i + 1) % len(menus), ("+" if new > old else "−") + good_text(min(old ^ new), names))
        for i, (old, new) in enumerate(pairwise([*menus, menus[0]]))
    ]
    labels = [menu_text(menu, names) for menu in menus]
    yield Paragraph("The greedy walk goes round for ever here: " + " → ".join([*labels, labels[0]]) + ".")
    caption = "The greedy cycle: + adds a good with a lobby, − drops a starved one."
    yield doc.Graph(caption, labels, edges, "cycle")


def _setting(case: Case) -> str:
    agents, goods = counted(case.profile.n, "agent"), counted(case.g, "good")
    return f"Take {agents} and {goods}, with t = {case.t} and u = {case.u}."


def _lanes(profile: Profile, marked: Collection[int]) -> Iterator[tuple[str, Ranking | None, bool]]:
    """Rows of agents with one ranking. Each marked agent has a row; a long profile is cut short."""
    rows: list[tuple[int, int, Ranking]] = []
    for first, last, ranking in profile.blocks():
        cuts = sorted({first, last + 1, *(a + d for a in marked if first <= a <= last for d in (0, 1))})
        rows += [(low, high - 1, ranking) for low, high in pairwise(cuts)]
    shown = MAX_ROWS if len(rows) <= MAX_ROWS else 8
    hidden = 0
    for place, (first, last, ranking) in enumerate(rows):
        if place >= shown and first not in marked:
            hidden += last - first + 1
            continue
        size = f" ({last - first + 1:,})" if last - first > 2 else ""
        yield agent_range(first, last) + size, ranking, first in marked
    if hidden:
        yield f"and {hidden:,} more", None, False


def _offer(menu: Menu | None, names: Names) -> doc.Text:
    return "finds " if menu is None else "offers ", strong(menu_text(menu, names))


def _got(good: int | None, ranking: Ranking, names: Names) -> str:
    if good is None:
        return "nothing"
    place = ordinal(ranking.index(good) + 1)
    return f"{'' if names else 'good '}{good_text(good, names)}, their {place} choice"


def _deviation(witness: Witness, names: Names) -> Iterator[Block]:
    profile, reports = witness.profile, {each.agent: each.report for each in witness.deviations}
    steps: list[doc.Text] = [("When all report truthfully, the mechanism ", _offer(witness.menu, names), ".")]
    gains: list[doc.Text] = []
    for agent, report in reports.items():
        ranking = profile.ranking_of(agent)
        who = f"Agent {agent}, who ranks {ranking_text(ranking, names)},"
        if report is None:
            steps.append((f"{who} ", strong("stays away"), "."))
        else:
            steps.append((f"{who} reports ", strong(ranking_text(report, names)), " instead."))
        before, after = (_got(good, ranking, names) for good in witness.outcomes(agent))
        gains.append((f"Agent {agent} had {before}, and now gets ", Styled(after, "bad"), "."))
    steps += [("Now the mechanism ", _offer(witness.menu_after, names), "."), *gains]
    menus = [("Gets before", witness.menu), ("Gets after", witness.menu_after)]
    yield _captioned(profile_table(profile, names, reports, menus), witness, *steps)
    yield doc.Steps(steps)
    truths = {agent: profile.ranking_of(agent) for agent in reports}
    yield doc.BeforeAfter(
        _scene("Truthful", profile, witness.menu, names, truths),
        _scene("After the deviation", profile, witness.menu_after, names, reports),
    )


def _change(spec: str, witness: Witness, names: Names) -> Iterator[Block]:
    """The profiles of a witness against a relation side by side, and what went wrong between them."""
    rows = list(numbered(rows_of(witness)))
    agent, mover = next(((agent, row) for agent, row in rows if row.moves), (0, None))
    one, other, *both = (strong(menu_text(menu, names)) for menu in witness.menus)
    headers, outcome = ["Before", "After"], ("the menu goes from ", one, " to ", other)
    event: doc.Text
    if mover:
        old, new = (ranking_text(each or (), names) for each in (mover.first, mover.second))
        verb = f"joins with {new}" if mover.first is None else f"reports {new} instead of {old}"
        event = f"When agent {agent} {verb}, ", outcome
    elif both:
        headers = ["First", "Second", "Merged"]
        event = "The first profile gets ", one, " and the second ", other, ", but together they get ", both[0]
    else:
        name = str(witness.change)[-1]
        low = getattr(witness, name)
        headers, event = (
            [f"{name} = {low}", f"{name} = {low + 1}"],
            (f"When {name} grows to {low + 1}, ", outcome),
        )
    if one == other and not both:
        event = event[0], "the menu stays ", one
    asked = witness.evidence.broken if witness.evidence else ""
    sentence = event, f", which breaks {spec}.", doc.dim(f" It asks: “{asked}”" if asked else "")

    lines: list[list[doc.Text]] = []
    shown = [each for place, each in enumerate(rows) if len(rows) <= MAX_ROWS or place < 8 or each[1].moves]
    for first, row in shown:
        sides = [row.first, row.second, row.second if row.first is None else row.first][: len(headers)]
        cells = ["–" if each is None else ranking_text(each, names) for each in sides]
        if row.first == row.second:
            cells[1] = "the same"
        cells = [
            agent_range(first, first + row.size - 1),
            *cells,
            ("(joins)" if row.first is None else "(changes)") if row.moves else "",
        ]
        lines.append([Styled(cell, "strong" if row.moves else "plain") for cell in cells])
    if hidden := witness.n - sum(row.size for _, row in shown):
        lines.append([f"and {hidden:,} more", *[""] * (len(headers) + 1)])
    lines.append([strong("Menu"), one, other, *both, ""])
    width = 1 + len(headers) + bool(mover)
    table = Table(["Agents", *headers, ""][:width], [line[:width] for line in lines])
    yield _captioned(table, witness, sentence)
    yield Paragraph(sentence)


def _captioned(table: Table, witness: Witness, *sentences: doc.Text) -> Table:
    """A table may be pasted into a paper alone, so its caption tells the whole story."""
    return replace(table, caption=" ".join([_setting(witness.case), *map(doc.plain, sentences)]))


def _scene(
    title: str, profile: Profile, menu: Menu | None, names: Names, reports: Mapping[int, Ranking | None]
) -> doc.Scene:
    """`reports` holds the reports of the agents to mark. Everyone else tells the truth."""
    lanes = []
    for agents, ranking, is_marked in _lanes(profile, reports):
        report = reports[int(agents)] if is_marked else ranking
        uses = favourite(ranking or (), menu or ())
        label = f"{agents} (away)" if is_marked and report is None else agents
        shown = [good_text(j, names) for j in report or ()]
        lanes.append(doc.Lane(label, shown, None if uses is None else good_text(uses, names), is_marked))
    return doc.Scene(title, lanes, None if menu is None else [good_text(j, names) for j in sorted(menu)])


def _renaming(witness: Witness, after: Profile, names: Names) -> Iterator[Block]:
    if witness.relabelling is None:
        change = "Hand the same reports to the agents in another order:"
        expected = "but only the agents' names have changed."
    else:
        pairs = enumerate(witness.relabelling, 1)
        moves = ", ".join(f"{good_text(j, names)} → {good_text(k, names)}" for j, k in pairs if j != k)
        change = f"Rename the goods, {moves}:"
        expected = f"but the first menu, renamed, is {menu_text(witness.relabelled_menu, names)}."
    for profile, menu, opening, ending in (
        (witness.profile, witness.menu, "The mechanism ", f". {change}"),
        (after, witness.menu_after, "Now it ", f", {expected}"),
    ):
        yield _captioned(profile_table(profile, names), witness, f"The menu is {menu_text(menu, names)}.")
        yield Paragraph((opening, _offer(menu, names), ending))
    yield doc.BeforeAfter(
        _scene("Before", witness.profile, witness.menu, names, {}),
        _scene("Renamed", after, witness.menu_after, names, {}),
    )


def _bad_menu(spec: str, witness: Witness, names: Names) -> Iterator[Block]:
    evidence = witness.evidence or Evidence()
    no_menu = witness.menu is None and not evidence.broken
    table = profile_table(witness.profile, names, menus=[] if no_menu else [("Gets", witness.menu)])
    counts_as = ", which counts as the empty menu" if witness.menu is None and not no_menu else ""
    offer = ("The mechanism ", _offer(witness.menu, names), f"{counts_as}.")
    yield _captioned(table, witness, offer)
    yield Paragraph(offer)
    if evidence.greedy_cycle and no_menu:
        yield from cycle_story(evidence.greedy_cycle, names)
    if spec in _SHOWN_BY_BARS:
        if not no_menu:
            yield demand_bars(evidence.standings, names)
        yield Paragraph(_alternatives(evidence, names))
    elif evidence.broken:
        yield Paragraph(f"The spec requires: {evidence.broken}")
        yield Paragraph("That is false for these values:")
        yield Table(["Quantity", "Value"], [[name, f"{value:,}"] for name, value in evidence.values], "lr")
    else:
        yield Paragraph("The spec allows that answer for no profile.")


def _alternatives(evidence: Evidence, names: Names) -> str:
    if evidence.stable_menus is None:
        return "There are too many goods to list the stable menus here; `auditor solve` can search."
    if not evidence.stable_menus:
        return "This profile has no stable menu at all, so no mechanism is stable here."
    listed = ", ".join(menu_text(menu, names) for menu in evidence.stable_menus)
    return f"A stable menu existed: {listed}{', and more' if evidence.more_stable_menus else ''}."


_FILES = {
    "save": "the mechanism",
    "graph": "the graph",
    "dimacs": "the formula",
    "drat": "the DRAT proof",
    "emit_lean": "the theorem",
}


def written(files: Sequence[tuple[str, str]]) -> Iterator[Block]:
    """Where the files went that a command wrote by itself, from the option and the path of each."""
    if files:
        yield Paragraph("\n".join(f"Wrote {_FILES[option]} to {path}" for option, path in files))
