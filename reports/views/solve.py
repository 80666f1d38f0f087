"""The report of `solve`: the menu, why it stands, and what the agents get."""

from collections.abc import Iterable
from itertools import groupby

from auditor.commands.solve.result import Answer, Outcome, SolveResult
from auditor.model.json_parts import Json, failure_json, standing_json
from auditor.model.menus import Menu
from auditor.model.notation import counted, menu_text, ordinal
from auditor.model.scope import Span
from auditor.model.witness import Standing

from ..document import Block, Document, Heading, Note, Paragraph, Steps, Styled, Table, Text, Tone
from ..story import cycle_story, demand_bars, failure_story

MAX_MENUS = 100
MAX_GOODS = 40
MAX_CHOICES = 10

_TONES: dict[str, Tone] = {"stable": "good", "inconclusive": "warn"}


def payload(result: SolveResult) -> Json:
    return {
        "command": "solve",
        "source": result.ballots.source,
        "layout": result.ballots.layout,
        "goods": list(result.goods),
        "n": result.n,
        "mechanism": result.mechanism,
        "verdict": result.verdict,
        "menus": [list(menu) for menu in result.menus],
        "results": [_answer_json(result, answer) for answer in result.answers],
        "seconds": round(result.seconds, 3),
    }


def _answer_json(result: SolveResult, answer: Answer) -> Json:
    def named(menu: Menu) -> list[str]:
        return list(result.named(menu))

    def outcome_json(outcome: Outcome | None) -> Json | None:
        if outcome is None:
            return None
        return {
            "menu": named(outcome.menu),
            "goods": [
                standing_json(each) | {"good": result.goods[each.good - 1]} for each in outcome.standings
            ],
            "choices": list(outcome.choices),
            "unserved": outcome.unserved,
        }

    optional = {
        "alternative": None if answer.alternative is None else named(answer.alternative),
        "smallest_u": answer.smallest_u,
        "closest": outcome_json(answer.closest),
        "greedy_cycle": list(map(named, answer.cycle)) or None,
        "method": answer.method or None,
        "reason": answer.reason or None,
        "error": failure_json(answer.failure) if answer.failure else None,
    }
    return {
        "t": answer.t,
        "u": answer.u,
        "verdict": answer.verdict,
        "menus": list(map(named, answer.menus)),
        "total": answer.total,
        "outcome": outcome_json(answer.outcome),
        **{key: value for key, value in optional.items() if value is not None},
    }


def document(result: SolveResult) -> Document:
    ballots = result.ballots
    read_as = f" Read as {ballots.layout}." if ballots.layout else ""
    blocks: list[Block] = [
        Paragraph(f"{counted(ballots.n, 'agent')} and {counted(ballots.g, 'good')}.{read_as}")
    ]
    blocks += _single(result, result.answers[0]) if len(result.answers) == 1 else _sweep(result)
    return Document(f"Menu for {ballots.source}" if ballots.source else "Menu for the ballots", blocks)


def _toned(text: str, answer: Answer) -> Styled:
    return Styled(text, _TONES.get(answer.verdict, "bad"))


def _single(result: SolveResult, answer: Answer) -> list[Block]:
    judging = result.mechanism is not None or result.proposal is not None
    title = {
        "stable": "Stable" if judging else "Stable menus" if result.all else "A stable menu",
        "unstable": "Not stable",
        "none": "No stable menu",
    }.get(answer.verdict, answer.verdict.capitalize())
    blocks: list[Block] = [Heading((_toned(title, answer), f" at t = {answer.t:,} and u = {answer.u:,}"))]
    if answer.failure:
        return blocks + failure_story(answer.failure, result.goods)
    if answer.verdict == "inconclusive":
        unknown = (
            "There may be more stable menus than these" if answer.menus else "The question is still open"
        )
        blocks.append(Paragraph(f"{unknown}: {answer.reason}."))
    if result.all and answer.menus:
        blocks += _listing(result, answer)
    if answer.outcome:
        blocks += [_offer(result, answer, answer.outcome.menu), *_faults(result, answer.outcome)]
        blocks += [*_bars(result, answer.outcome), _choices(result, answer.outcome)]
    elif answer.verdict == "unstable":
        blocks.append(Paragraph(f"{result.mechanism} finds no menu."))
    if answer.alternative is not None:
        blocks.append(Paragraph(f"A stable menu exists: {menu_text(answer.alternative, result.goods)}."))
    if answer.total == 0:
        blocks += _no_menu(result, answer)
    if answer.reason and answer.verdict != "inconclusive":
        blocks.append(Note(f"The search for more detail ended early: {answer.reason}."))
    return blocks


def _offer(result: SolveResult, answer: Answer, menu: Menu) -> Paragraph:
    shown = Styled(menu_text(menu, result.goods) if menu else "nothing", "strong")
    if result.mechanism is not None:
        return Paragraph((f"{result.mechanism} offers ", shown, "."))
    if result.proposal is not None:
        return Paragraph(("Your menu offers ", shown, "."))
    if result.all:
        return Paragraph(("The first offers " if len(answer.menus) > 1 else "It offers ", shown, "."))
    if answer.total is None or answer.total == 1:
        return Paragraph(("Offer ", shown, ". No other menu is stable." if answer.total else "."))
    return Paragraph(("Offer ", shown, f". It is one of {answer.total:,} stable menus, which --all lists."))


def _listing(result: SolveResult, answer: Answer) -> list[Block]:
    count = f"{'At least ' * (answer.total is None)}{counted(answer.total or len(answer.menus), 'menu')}"
    shown = answer.menus[:MAX_MENUS]
    blocks: list[Block] = [
        Paragraph(f"{count} {'is' if (answer.total or len(answer.menus)) == 1 else 'are'} stable:"),
        Steps([menu_text(menu, result.goods) for menu in shown]),
    ]
    if len(answer.menus) > len(shown):
        blocks.append(Note(f"These are the first {len(shown)}. --json lists {len(answer.menus):,}."))
    return blocks


def _faults(result: SolveResult, outcome: Outcome) -> list[Block]:
    faults: list[Text] = [
        f"{result.goods[each.good - 1]} has {counted(each.demand, 'user')}, and needs {each.threshold:,}."
        if each.offered
        else f"{result.goods[each.good - 1]} is left out, but has a lobby of {each.demand:,}."
        for each in outcome.standings
        if not each.ok
    ]
    return [Steps(faults[:MAX_GOODS], numbered=False)] if faults else []


def _bars(result: SolveResult, outcome: Outcome) -> list[Block]:
    """Every offered good, and of many goods that are left out, those with the largest lobbies."""
    offered = [each for each in outcome.standings if each.offered]
    left_out = [each for each in outcome.standings if not each.offered]
    hidden: list[Standing] = []
    if len(left_out) > MAX_GOODS:
        left_out.sort(key=lambda each: -each.demand)
        cut = max(MAX_GOODS // 2, sum(not each.ok for each in left_out))
        left_out, hidden = left_out[:cut], left_out[cut:]
    blocks: list[Block] = [demand_bars([*offered, *left_out], result.goods)]
    if hidden:
        rest = f"{counted(len(hidden), 'more good')} left out, with lobbies of at most {hidden[0].demand:,}"
        blocks.append(Note(f"{rest}. --json lists them."))
    return blocks


def _choices(result: SolveResult, outcome: Outcome) -> Table:
    counts = [(f"{ordinal(place)} choice", count) for place, count in enumerate(outcome.choices, 1)]
    if len(counts) > MAX_CHOICES + 1:
        counts[MAX_CHOICES:] = [("a later choice", sum(outcome.choices[MAX_CHOICES:]))]
    rows = [
        [label, f"{count:,}", f"{count / result.n:.1%}"]
        for label, count in [*counts, ("nothing they rank", outcome.unserved)]
    ]
    return Table(["Gets", "Agents", "Share"], rows, "lrr", "What the agents get.")


def _no_menu(result: SolveResult, answer: Answer) -> list[Block]:
    lead = "Every menu" if answer.verdict == "none" else "No other menu is stable either. Every menu"
    reason = f"{lead} whose goods all have {counted(answer.t, 'user')} leaves out a good with a lobby of "
    blocks: list[Block] = [Paragraph(f"{reason}{answer.u:,} or more.")]
    if answer.cycle:
        blocks += cycle_story(answer.cycle, result.goods)
    if answer.closest and answer.smallest_u:
        blocks += [
            Paragraph(
                (
                    "The smallest u with a stable menu is ",
                    Styled(f"u = {answer.smallest_u:,}", "strong"),
                    f". There {menu_text(answer.closest.menu, result.goods)} is stable; here it falls short:",
                )
            ),
            *_bars(result, answer.closest),
        ]
    return blocks


def _sweep(result: SolveResult) -> list[Block]:
    """One row for each stretch of t, or of u, over which the answer stays the same."""
    one_t = len({answer.t for answer in result.answers}) == 1
    counting = result.mechanism is None and result.proposal is None
    rows: list[list[Text]] = []
    for _, group in groupby(
        result.answers,
        lambda a: (a.t if one_t else a.u, a.verdict, counting and a.total, _summary(result, a)),
    ):
        answers = list(group)
        first = answers[0]
        row: list[Text] = [_span(each.t for each in answers), _span(each.u for each in answers)]
        counted_here = counting and first.verdict == "stable" and first.total is not None
        row += [
            _toned(f"{first.total:,} stable" if counted_here else first.verdict, first),
            _summary(result, first),
        ]
        rows.append(row)
    subject = f"Choice of {result.mechanism}" if result.mechanism else "Menus" if result.all else "Menu"
    blocks: list[Block] = [Table(["t", "u", "Verdict", subject], rows, "rrll", "How the answer changes.")]
    failures = dict.fromkeys(answer.failure for answer in result.answers if answer.failure)
    return blocks + [
        block for failure in list(failures)[:3] for block in failure_story(failure, result.goods)
    ]


def _span(values: Iterable[int]) -> str:
    listed = list(values)
    return str(Span(listed[0], listed[-1]))


def _summary(result: SolveResult, answer: Answer) -> str:
    if answer.verdict == "none":
        return f"needs u ≥ {answer.smallest_u:,}" if answer.smallest_u else ""
    if answer.outcome is None:
        return "no menu" if answer.verdict == "unstable" else answer.reason
    lines = [menu_text(menu, result.goods) for menu in answer.menus[:MAX_CHOICES] or [answer.outcome.menu]]
    if len(answer.menus) > len(lines):
        lines.append(f"and {len(answer.menus) - len(lines):,} more")
    if faults := [each for each in answer.outcome.standings if not each.ok]:
        lines.append(f"fails at {menu_text((each.good for each in faults), result.goods)[1:-1]}")
    return "\n".join(lines)
