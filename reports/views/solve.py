"""The report of `solve`: the menu, why it stands, and what the agents get."""

from collections.abc import Iterator
from itertools import groupby

from auditor.commands.solve.constraints import Constraint
from auditor.commands.solve.result import Answer, Outcome, ShutOut, SolveResult
from auditor.model.json_parts import Json
from auditor.model.menus import Menu
from auditor.model.notation import counted, menu_text, ordinal
from auditor.model.scope import Span
from auditor.model.witness import Standing

from .. import committee
from ..document import (
    Appendix,
    Block,
    Heading,
    Note,
    Paragraph,
    Steps,
    Styled,
    Table,
    Text,
    Tone,
    strong,
)
from ..payloads import pick, present, to_data
from ..story import cycle_story, demand_bars, failure_story
from ..understood import understood, understood_json

MAX_MENUS = 100
MAX_GOODS = 40
MAX_CHOICES = 10

_TONES: dict[str, Tone] = {"stable": "good", "inconclusive": "warn"}


def payload(result: SolveResult) -> Json:
    results = [_answer_json(result, answer) for answer in result.answers]
    data = pick(result.ballots, "command source layout", command="solve") | understood_json(result.ballots)
    data |= pick(result, "goods n mechanism verdict menus results seconds", results=results)
    return data | present({"constraints": [_constraint_json(result, c) for c in result.constraints.each]})


def _answer_json(result: SolveResult, answer: Answer) -> Json:
    optional = {
        "smallest_u": answer.smallest_u,
        "closest": answer.closest and _outcome_json(result, answer.closest),
        "clash": [_constraint_json(result, each) for each in answer.clash],
        "changes": [
            _constraint_json(result, each.constraint) | {"to": each.value} | present({"u": each.u})
            for each in answer.changes
        ],
        "greedy_cycle": list(map(result.named, answer.cycle)),
        **pick(answer, "rank_bound u_bound safe_u method reason error", error=answer.failure),
    }
    menus = list(map(result.named, answer.menus))
    outcome = answer.outcome and _outcome_json(result, answer.outcome)
    data = pick(answer, "t u verdict menus total optimal outcome", menus=menus, outcome=outcome)
    if answer.alternative is not None:  # The empty menu is an alternative too.
        data["alternative"] = result.named(answer.alternative)
    return data | present(optional)


def _outcome_json(result: SolveResult, outcome: Outcome) -> Json:
    goods = [
        to_data(each)
        | {"good": result.goods[each.good - 1]}
        | ({"shut_out": True} if isinstance(each, ShutOut) else {})
        for each in outcome.standings
    ]
    dropped = [
        present(to_data(each) | {key: good and result.goods[good - 1] for key, good in named.items()})
        for each in outcome.dropped
        for named in [{"good": each.good, "starves": each.starves, "rival": each.rival}]
    ]
    keys = "menu goods choices unserved total_rank dropped"
    return pick(outcome, keys, menu=result.named(outcome.menu), goods=goods, dropped=dropped)


def _constraint_json(result: SolveResult, constraint: Constraint) -> Json:
    good = result.goods[constraint.good - 1] if constraint.good else None
    goods = list(result.named(constraint.goods))
    value = constraint.value if constraint.option in ("minimum", "max-goods") else None
    return present({"option": constraint.option, "good": good, "goods": goods, "value": value})


def title(result: SolveResult) -> str:
    return f"Menu for {result.ballots.source or 'the ballots'}"


def blocks(result: SolveResult) -> Iterator[Block]:
    ballots, first, single = result.ballots, result.answers[0], len(result.answers) == 1
    read_as = f" Read as {ballots.layout}." if ballots.layout and not ballots.source else ""
    sizes = Paragraph(f"{counted(ballots.n, 'agent')} and {counted(ballots.g, 'good')}.{read_as}")
    figures = [*(_single(result, first) if single else _sweep(result)), *understood(ballots)]
    chosen = single and not result.all and result.mechanism is None and result.proposal is None
    if chosen and first.outcome:
        yield from committee.page_one(result, first, first.outcome)
        label = "The rules, the figures behind this menu, and how the file was read"
        yield Appendix([*committee.grounds(result, first, first.outcome), *figures], label)
    else:
        yield from committee.impossible(result, first) if single and first.total == 0 else [sizes]
        yield from figures
    if result.class_lists and first.outcome:
        yield Appendix(list(committee.class_lists(result, first.outcome)))


def _toned(text: str, answer: Answer) -> Styled:
    return Styled(text, _TONES.get(answer.verdict, "bad"))


def _single(result: SolveResult, answer: Answer) -> Iterator[Block]:
    judging = result.mechanism is not None or result.proposal is not None
    stable = "Stable" if judging else "Stable menus" if result.all else "A stable menu"
    headings = {"stable": stable, "unstable": "Not stable", "none": "No stable menu"}
    heading = _toned(headings.get(answer.verdict, answer.verdict.capitalize()), answer)
    yield Heading((heading, f" at t = {answer.t:,}", f" and u = {answer.u:,}" if answer.u else ""))
    if answer.failure:
        yield from failure_story(answer.failure, result.goods)
        return
    if answer.verdict == "inconclusive":
        lead = "There may be more stable menus than these" if answer.menus else "The question is still open"
        if judging and answer.menus:
            lead = "This menu is stable, but another run of the mechanism could choose a different one"
        yield Paragraph(f"{lead}: {answer.reason}.")
    if result.all and answer.menus:
        yield from _listing(result, answer)
    if outcome := answer.outcome:
        yield _offer(result, answer, outcome.menu)
        faults = [_fault(result, each) for each in outcome.standings if not each.ok]
        faults[:0] = [
            f"{' and '.join(result.named(frozenset(pair)))} may not both be offered."
            for pair in outcome.rivals
        ]
        if outcome.too_many:
            faults.insert(
                0, f"It has {len(outcome.menu):,} goods, and may have {result.constraints.max_goods}."
            )
        if faults:
            yield Steps(faults[:MAX_GOODS], numbered=False)
        yield from _bars(result, outcome)
        yield _choices(result, outcome)
    elif answer.verdict == "unstable":
        yield Paragraph(f"{result.mechanism} finds no menu.")
    if answer.alternative is not None:
        yield Paragraph(f"A stable menu exists: {menu_text(answer.alternative, result.goods)}.")
    if answer.total == 0 and answer.u:
        yield from _no_menu(result, answer)
    if answer.reason and answer.verdict != "inconclusive" and not (result.best and answer.menus):
        yield Note(f"The search for more detail ended early: {answer.reason}.")


def _offer(result: SolveResult, answer: Answer, menu: Menu) -> Paragraph:
    shown = strong(menu_text(menu, result.goods) if menu else "nothing")
    if result.mechanism is not None:
        return Paragraph((f"{result.mechanism} offers ", shown, "."))
    if result.proposal is not None:
        return Paragraph(("Your menu offers ", shown, "."))
    if result.all:
        return Paragraph(("The first offers " if len(answer.menus) > 1 else "It offers ", shown, "."))
    if result.best and answer.outcome and answer.total != 1:
        rank = f". Its total rank is {answer.outcome.total_rank:,}"
        among = (
            f" of {answer.total:,} stable menus, which --all lists" if answer.total else " of any stable menu"
        )
        return Paragraph(("Offer ", shown, f"{rank}, the best{among}." if answer.optimal else f"{rank}."))
    if answer.total is None or answer.total == 1:
        return Paragraph(("Offer ", shown, ". No other menu is stable." if answer.total else "."))
    return Paragraph(("Offer ", shown, f". It is one of {answer.total:,} stable menus, which --all lists."))


def _listing(result: SolveResult, answer: Answer) -> Iterator[Block]:
    count, at_least = answer.total or len(answer.menus), "At least " if answer.total is None else ""
    yield Paragraph(f"{at_least}{counted(count, 'menu is', 'menus are')} stable:")
    yield Steps([menu_text(menu, result.goods) for menu in answer.menus[:MAX_MENUS]])
    if len(answer.menus) > MAX_MENUS:
        yield Note(f"These are the first {MAX_MENUS}. --json lists {len(answer.menus):,}.")


def _fault(result: SolveResult, standing: Standing) -> str:
    name = result.goods[standing.good - 1]
    if standing.offered:
        return f"{name} has {counted(standing.demand, 'user')}, and needs {standing.threshold:,}."
    if standing.good in result.constraints.required:
        return f"{name} is left out, but is required."
    return f"{name} is left out, but has a lobby of {standing.demand:,}."


def _bars(result: SolveResult, outcome: Outcome) -> Iterator[Block]:
    """Show every offered good. If many goods are left out, show only those with the largest lobbies."""
    offered = [each for each in outcome.standings if each.offered]
    left_out = [each for each in outcome.standings if not (each.offered or isinstance(each, ShutOut))]
    cut = len(left_out)
    if cut > MAX_GOODS:
        left_out.sort(key=lambda each: -each.demand)
        cut = max(MAX_GOODS // 2, sum(not each.ok for each in left_out))
    yield demand_bars([*offered, *left_out[:cut]], result.goods)
    if result.constraints.required or result.constraints.minimums:
        yield Note("A good with a minimum has a t and a u of its own. For a required good, t is 0.")
    if shut := [each.good for each in outcome.standings if isinstance(each, ShutOut)]:
        yield Note(
            f"These have no lobby, since offered goods shut them out: {menu_text(shut, result.goods)}."
        )
    if hidden := left_out[cut:]:
        rest = f"{counted(len(hidden), 'more good')} left out, with lobbies of at most {hidden[0].demand:,}"
        yield Note(f"{rest}. --json lists them.")


def _choices(result: SolveResult, outcome: Outcome) -> Table:
    counts = [(f"{ordinal(place)} choice", count) for place, count in enumerate(outcome.choices, 1)]
    if len(counts) > MAX_CHOICES + 1:
        counts[MAX_CHOICES:] = [("a later choice", sum(outcome.choices[MAX_CHOICES:]))]
    counts.append(("nothing they rank", outcome.unserved))
    rows = [[label, f"{count:,}", f"{count / result.n:.1%}"] for label, count in counts]
    return Table(["Gets", "Agents", "Share"], rows, "lrr", "What the agents get.")


def _no_menu(result: SolveResult, answer: Answer) -> Iterator[Block]:
    lead = "Every menu" if answer.verdict == "none" else "No other menu is stable either. Every menu"
    reason = f"{lead} whose goods all have {counted(answer.t, 'user')} leaves out a good with a lobby of "
    if result.constraints:
        yield Paragraph("No menu that meets the constraints is stable.")
    else:
        yield Paragraph(f"{reason}{answer.u:,} or more.")
    if answer.cycle:
        yield from cycle_story(answer.cycle, result.goods)
    if answer.closest and answer.smallest_u:
        there = f". There {menu_text(answer.closest.menu, result.goods)} is stable; here it falls short:"
        smallest = strong(f"u = {answer.smallest_u:,}")
        yield Paragraph(("The smallest u with a stable menu is ", smallest, there))
        yield from _bars(result, answer.closest)
    if answer.safe_u:
        yield Paragraph(
            f"At u = {answer.safe_u:,}, any ballots that are no longer than these have a stable menu."
        )


def _sweep(result: SolveResult) -> Iterator[Block]:
    """One row for each stretch of t, or of u, over which the answer stays the same."""
    one_t = len({answer.t for answer in result.answers}) == 1
    counting = result.mechanism is None and result.proposal is None
    rows: list[list[Text]] = []
    for (*_, summary), group in groupby(
        result.answers,
        lambda a: (
            a.t if one_t else a.u,
            a.verdict,
            result.best and a.optimal,
            counting and a.total,
            _summary(result, a),
        ),
    ):
        answers = list(group)
        first, last = answers[0], answers[-1]
        has_total = counting and first.verdict == "stable" and first.total is not None
        verdict = _toned(f"{first.total:,} stable" if has_total else first.verdict, first)
        us = str(Span(first.u, last.u)) if first.u else ""
        if result.best and first.menus and not first.optimal:
            summary += "\nnot shown to be the best"
        rows.append([str(Span(first.t, last.t)), us, verdict, summary])
    subject = f"Choice of {result.mechanism}" if result.mechanism else "Menus" if result.all else "Menu"
    yield Table(["t", "u", "Verdict", subject], rows, "rrll", "How the answer changes.")
    failures = dict.fromkeys(answer.failure for answer in result.answers if answer.failure)
    for failure in list(failures)[:3]:
        yield from failure_story(failure, result.goods)


def _summary(result: SolveResult, answer: Answer) -> str:
    if answer.verdict == "none":
        return (
            f"needs u ≥ {answer.smallest_u:,}"
            if answer.smallest_u
            else "the required goods cannot all run" * bool(answer.clash)
        )
    if answer.outcome is None:
        return "no menu" if answer.verdict == "unstable" else answer.reason
    lines = [menu_text(menu, result.goods) for menu in answer.menus[:MAX_CHOICES] or [answer.outcome.menu]]
    if len(answer.menus) > len(lines):
        lines.append(f"and {len(answer.menus) - len(lines):,} more")
    if faults := {each.good for each in answer.outcome.standings if not each.ok}.union(
        *answer.outcome.rivals
    ):
        lines.append(f"fails at {menu_text(faults, result.goods)[1:-1]}")
    return "\n".join(lines)
