"""A witness or a failure, told so that a reader can check it by hand."""

from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise

from auditor.model.menus import Menu, Ranking, favourite
from auditor.model.notation import Names, counted, good_text, menu_text, ordinal, ranking_text
from auditor.model.profile import Case, Profile
from auditor.model.witness import Evidence, Failure, Standing, Witness

from . import document as doc
from .document import Block, Paragraph, Styled, Table

MAX_ROWS = 40
_SHOWN_BY_BARS = ("stability", "feasibility", "uncontestability")


def witness_story(
    spec: str, witness: Witness, names: Names = None, *, say_minimal: bool = True
) -> list[Block]:
    minimal = (
        "No witness in the scope has fewer agents." if witness.minimal else "It is not shown to be minimal."
    )
    blocks: list[Block] = [Paragraph(_setting(witness.case) + (f" {minimal}" if say_minimal else ""))]
    if witness.deviations:
        blocks += _deviation(witness, names)
    elif after := witness.case_after:
        blocks += _renaming(witness, after.profile, names)
    else:
        blocks += _bad_menu(spec, witness, names)
    return blocks


def failure_story(failure: Failure, names: Names = None) -> list[Block]:
    blocks: list[Block] = [Paragraph(f"The mechanism {failure.message}")]
    if where := failure.location:
        blocks.append(doc.Code(f"{where}\n  {where.code}".rstrip()))
    if failure.kind == "hung":
        blocks.append(Paragraph("If it is only slow, give each call more time with --call-timeout."))
    if case := failure.case:
        blocks += [Paragraph(_setting(case)), profile_table(case.profile, names=names)]
    return blocks


def profile_table(
    profile: Profile,
    menus: Iterable[tuple[str, Menu | None]] = (),
    names: Names = None,
    marked: Collection[int] = (),
) -> Table:
    """Who wants what, and for each (heading, menu) the good that they use."""
    columns = list(menus)
    rows: list[list[doc.Text]] = []
    for agents, ranking, is_marked in _lanes(profile, marked):
        cells = [agents, ranking_text(ranking, names) if ranking is not None else ""]
        cells += [
            "" if ranking is None else good_text(favourite(ranking, menu or ()), names) for _, menu in columns
        ]
        rows.append([Styled(cell, "strong" if is_marked else "plain") for cell in cells])
    return Table(["Agents", "Ranking", *(heading for heading, _ in columns)], rows, caption="The profile.")


def demand_bars(standings: Iterable[Standing], names: Names = None) -> doc.Bars:
    return doc.Bars(
        [doc.Bar(good_text(s.good, names), s.offered, s.demand, s.threshold, s.ok) for s in standings]
    )


def cycle_story(cycle: Iterable[Menu], names: Names = None) -> list[Block]:
    """A cycle of the greedy walk, in words and as a picture."""
    menus = list(cycle)
    edges = [
        (i, (i + 1) % len(menus), ("+" if new > old else "−") + good_text(min(old ^ new), names))
        for i, (old, new) in enumerate(pairwise([*menus, menus[0]]))
    ]
    labels = [menu_text(menu, names) for menu in menus]
    return [
        Paragraph("The greedy walk goes round for ever here: " + " → ".join([*labels, labels[0]]) + "."),
        doc.Graph(
            "The greedy cycle: + adds a good with a lobby, − drops a starved one.", labels, edges, "cycle"
        ),
    ]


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
        agents = str(first) if first == last else f"{first}-{last}"
        yield agents + (f" ({last - first + 1:,})" if last - first > 2 else ""), ranking, first in marked
    if hidden:
        yield f"and {hidden:,} more", None, False


def _offer(menu: Menu | None, names: Names) -> tuple[str | Styled, ...]:
    if menu is None:
        return "finds ", Styled("no menu", "strong")
    return "offers ", Styled(menu_text(menu, names), "strong")


def _got(good: int | None, ranking: Ranking, names: Names) -> str:
    if good is None:
        return "nothing"
    place = ordinal(ranking.index(good) + 1)
    return f"{'' if names else 'good '}{good_text(good, names)}, their {place} choice"


def _deviation(witness: Witness, names: Names) -> list[Block]:
    marked = [each.agent for each in witness.deviations]
    steps: list[doc.Text] = [
        ("When all report truthfully, the mechanism ", *_offer(witness.menu, names), ".")
    ]
    gains: list[doc.Text] = []
    for each in witness.deviations:
        ranking = witness.profile.ranking_of(each.agent)
        who = f"Agent {each.agent}, who ranks {ranking_text(ranking, names)},"
        if each.report is None:
            steps.append((f"{who} ", Styled("stays away", "strong"), "."))
        else:
            steps.append((f"{who} reports ", Styled(ranking_text(each.report, names), "strong"), " instead."))
        before, after = (_got(good, ranking, names) for good in witness.outcomes(each.agent))
        gains.append((f"Agent {each.agent} had {before}, and now gets ", Styled(after, "bad"), "."))
    steps += [("Now the mechanism ", *_offer(witness.menu_after, names), "."), *gains]
    menus = [
        (f"Gets {when}", menu) for when, menu in (("before", witness.menu), ("after", witness.menu_after))
    ]
    table = profile_table(witness.profile, menus, names, marked)
    reports = {str(each.agent): each.report for each in witness.deviations}
    caption = " ".join(map(doc.plain, steps))
    return [
        Table(table.headers, table.rows, caption=f"{_setting(witness.case)} {caption}"),
        doc.Steps(steps),
        doc.BeforeAfter(
            _scene("Truthful", witness.profile, witness.menu, names, marked, {}),
            _scene("After the deviation", witness.profile, witness.menu_after, names, marked, reports),
        ),
    ]


def _scene(
    title: str,
    profile: Profile,
    menu: Menu | None,
    names: Names,
    marked: Collection[int],
    reports: dict[str, Ranking | None],
) -> doc.Scene:
    lanes = []
    for agents, ranking, is_marked in _lanes(profile, marked):
        report = reports.get(agents, ranking)
        uses = favourite(ranking or (), menu or ())
        label = f"{agents} (away)" if is_marked and report is None else agents
        shown = [good_text(j, names) for j in report or ()]
        lanes.append(doc.Lane(label, shown, None if uses is None else good_text(uses, names), is_marked))
    return doc.Scene(title, lanes, None if menu is None else [good_text(j, names) for j in sorted(menu)])


def _renaming(witness: Witness, after: Profile, names: Names) -> list[Block]:
    if witness.relabelling is None:
        change = "Hand the same reports to the agents in another order:"
        expected = "but only the agents' names have changed."
    else:
        moves = [
            f"{good_text(j, names)} → {good_text(k, names)}"
            for j, k in enumerate(witness.relabelling, 1)
            if j != k
        ]
        change = f"Rename the goods, {', '.join(moves)}:"
        expected = f"but the first menu, renamed, is {menu_text(witness.relabelled_menu, names)}."
    tables = [
        (
            profile_table(profile, names=names),
            f"{_setting(witness.case)} The menu is {menu_text(menu, names)}.",
        )
        for profile, menu in ((witness.profile, witness.menu), (after, witness.menu_after))
    ]
    first, second = (Table(table.headers, table.rows, caption=caption) for table, caption in tables)
    return [
        first,
        Paragraph(("The mechanism ", *_offer(witness.menu, names), f". {change}")),
        second,
        Paragraph(("Now it ", *_offer(witness.menu_after, names), f", {expected}")),
        doc.BeforeAfter(
            _scene("Before", witness.profile, witness.menu, names, (), {}),
            _scene("Renamed", after, witness.menu_after, names, (), {}),
        ),
    ]


def _bad_menu(spec: str, witness: Witness, names: Names) -> list[Block]:
    evidence = witness.evidence or Evidence()
    no_menu = witness.menu is None and not evidence.broken
    table = profile_table(witness.profile, [] if no_menu else [("Gets", witness.menu)], names)
    counts_as = ", which counts as the empty menu" if witness.menu is None and not no_menu else ""
    offer = Paragraph(("The mechanism ", *_offer(witness.menu, names), f"{counts_as}."))
    caption = f"{_setting(witness.case)} {doc.plain(offer.text)}"
    blocks: list[Block] = [Table(table.headers, table.rows, caption=caption), offer]
    if evidence.greedy_cycle and no_menu:
        blocks += cycle_story(evidence.greedy_cycle, names)
    if spec not in _SHOWN_BY_BARS:
        return blocks + _broken_formula(evidence)
    if not no_menu:
        blocks.append(demand_bars(evidence.standings, names))
    return blocks + _alternatives(evidence, names)


def _broken_formula(evidence: Evidence) -> list[Block]:
    if not evidence.broken:
        return [Paragraph("The spec allows that answer for no profile.")]
    return [
        Paragraph(f"The spec requires: {evidence.broken}"),
        Paragraph("That is false for these values:"),
        Table(["Quantity", "Value"], [[name, f"{value:,}"] for name, value in evidence.values], "lr"),
    ]


def _alternatives(evidence: Evidence, names: Names) -> list[Block]:
    if evidence.stable_menus is None:
        return [
            Paragraph("There are too many goods to list the stable menus here; `auditor solve` can search.")
        ]
    if not evidence.stable_menus:
        return [Paragraph("This profile has no stable menu at all, so no mechanism is stable here.")]
    listed = ", ".join(menu_text(menu, names) for menu in evidence.stable_menus)
    return [
        Paragraph(f"A stable menu existed: {listed}{', and more' if evidence.more_stable_menus else ''}.")
    ]
