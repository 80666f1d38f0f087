"""The answer of `solve` as one would tell it to a committee, without notation."""

from collections.abc import Iterator, Sequence

from auditor.ballots.names import natural
from auditor.commands.solve.constraints import Constraint
from auditor.commands.solve.result import Answer, Cause, Change, Dropped, Outcome, SolveResult
from auditor.model.ballots import Entry
from auditor.model.notation import counted, ordinal

from .document import Amount, BarChart, Block, Heading, Note, Paragraph, Steps, Table, Text, strong

MAX_NAMES = 20
MAX_DROPPED = 60
MAX_LINES = 10
"""If more options than this lack people, and need the same number, they share one line."""


def page_one(result: SolveResult, answer: Answer, outcome: Outcome) -> Iterator[Block]:
    """All that a meeting needs of a menu that the search chose."""
    yield from _what_runs(result, answer, outcome)
    if outcome.dropped:
        yield from _what_does_not(result, answer, outcome)


def _people(number: int) -> str:
    return counted(number, "person", "people")


def _listed(names: Sequence[str], most: int = MAX_NAMES) -> str:
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most:,} more"]
    comma = "; " if any(", " in name for name in names) else ", "
    return f"{comma.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def _who(result: SolveResult, entry: Entry) -> str:
    name = result.ballots.people.get(entry.place) or entry.label or f"{result.ballots.unit} {entry.place}"
    return f"{name} ({_people(entry.agents)})" if entry.agents > 1 else name


def _what_runs(result: SolveResult, answer: Answer, outcome: Outcome) -> Iterator[Block]:
    def get(number: int) -> str:
        return f"{number:,} ({number / result.n:.0%}) {'gets' if number == 1 else 'get'}"

    yield Heading("What runs")
    if result.best and not answer.optimal:
        yield Note(f"This is the best menu that was found before the search ended: {answer.reason}.")
    if not outcome.menu:
        yield Paragraph("Nothing runs, so nobody gets anything.")
        return
    share = f"Run {len(outcome.menu):,} of the {counted(len(result.goods), 'option')}"
    if len(outcome.menu) > MAX_NAMES:
        yield Paragraph((strong(share), ". The chart below lists them."))
    else:
        yield Paragraph((f"{share}: ", strong(_listed(result.named(outcome.menu))), "."))
    first, second, *later = (*outcome.choices, 0, 0)
    told = [f"{get(first)} their first choice", f"{get(second)} their second"]
    told += [f"{get(sum(later))} a later one"] if sum(later) else []
    struck = " These places are counted without the excluded options." if result.constraints.excluded else ""
    yield Paragraph(f"Of {_people(result.n)}, {_listed(told)}.{struck}")
    if outcome.unserved:
        names = _listed([_who(result, entry) for entry, good, _ in result.placed(outcome.menu) if not good])
        yield Paragraph(f"{get(outcome.unserved)} nothing, because nothing that they ranked runs: {names}.")
    else:
        yield Paragraph("Everyone gets something that they ranked.")
    offered = sorted((each for each in outcome.standings if each.offered), key=lambda each: -each.demand)
    marks = dict.fromkeys(result.constraints.required, " (required)")
    bars = [
        Amount(result.goods[each.good - 1] + marks.get(each.good, ""), each.demand, f"{each.demand:,}")
        for each in offered
    ]
    yield BarChart("Class sizes, when each person takes their favourite of what runs.", bars)


def _what_does_not(result: SolveResult, answer: Answer, outcome: Outcome) -> Iterator[Block]:
    yield Heading("What does not run, and why")
    # Those whom somebody is likely to ask about come first.
    dropped = sorted(outcome.dropped, key=lambda each: (each.cause != Cause.EXCLUDED, -each.lobby))
    small = [each for each in dropped if each.cause == Cause.TOO_FEW and each.needs == answer.t]
    grouped = set(small) if len(small) > MAX_LINES else set()
    apart = [each for each in dropped if each not in grouped]
    items: list[Text] = [
        (strong(result.goods[each.good - 1]), _why(result, outcome, each)) for each in apart[:MAX_DROPPED]
    ]
    if grouped:
        takers = _listed([f"{result.goods[each.good - 1]} ({each.lobby:,})" for each in small], MAX_DROPPED)
        lead = strong(f"{len(small):,} options would be taken by too few people.")
        items.append((lead, f" Each needs {answer.t:,}, and would get the number in brackets: {takers}."))
    yield Steps(items, numbered=False)
    if rest := apart[MAX_DROPPED:]:
        wanted = f"would each be taken by at most {_people(rest[0].lobby)}"
        yield Paragraph(
            f"The other {counted(len(rest), 'option')} {wanted}. --json gives the cause for each."
        )


def _why(result: SolveResult, outcome: Outcome, dropped: Dropped) -> str:
    takers = f" would be taken by {_people(dropped.lobby)}"
    if dropped.cause == Cause.EXCLUDED:
        return " was excluded."
    if dropped.cause == Cause.TOO_FEW:
        return f"{takers}, and needs {dropped.needs:,}."
    if dropped.rival:
        return f"{takers}, but it and {result.goods[dropped.rival - 1]} cannot both run."
    if dropped.starves:
        other, needs = result.goods[dropped.starves - 1], outcome.standings[dropped.starves - 1].threshold
        return (
            f"{takers}, but then {other} would keep only {dropped.leaving:,} of the {needs:,} that it needs."
        )
    if dropped.cause == Cause.NO_ROOM:
        return f"{takers}, but at most {len(outcome.menu):,} may run."
    return f"{takers}. It could run as well, but that is too few to insist on it."


def _rule(result: SolveResult, constraint: Constraint) -> str:
    name = result.goods[constraint.good - 1]
    return {
        "require": f"{name} must run",
        "exclude": f"{name} is excluded",
        "minimum": f"{name} needs {_people(constraint.value)}",
        "max-goods": f"At most {counted(constraint.value, 'option')} may run",
        "not-both": f"Only one of {_listed(result.named(constraint.goods))} may run",
    }[constraint.option]


def _rules(result: SolveResult, answer: Answer) -> Steps:
    rules = [f"An option needs {_people(answer.t)} to run."]
    if answer.u:
        unless = ", unless it clashes with one that runs" * bool(result.constraints.rivals)
        rules.append(f"An option cannot be left out if {_people(answer.u)} would switch to it{unless}.")
    minimums = result.constraints.minimums
    for each in result.constraints.each:
        if each.option != "minimum" or (each.good in minimums and not answer.u):
            rules.append(f"{_rule(result, each)}.")
        elif each.good in minimums and answer.u:
            lobby = max(0, each.value + answer.u - answer.t)
            rules.append(f"{_rule(result, each)}, and cannot be left out if {lobby:,} would switch to it.")
    return Steps(rules, numbered=False)


def grounds(result: SolveResult, answer: Answer, outcome: Outcome) -> Iterator[Block]:
    yield Heading("The rules that this menu keeps")
    yield _rules(result, answer)
    if answer.u_bound and answer.u:
        if answer.u == answer.t:
            meaning = "It means that any group that is large enough to fill an option gets it."
        elif answer.u == answer.u_bound:
            meaning = f"No menu can promise more: each one turns down a group of {answer.u - 1:,} or more"
            meaning += (
                ", or its match for an option with its own minimum." if result.constraints.minimums else "."
            )
        else:
            meaning = f"A longer search might lower it, but not below {answer.u_bound:,}."
        yield Paragraph(
            f"The number {answer.u:,} in the second rule, called u, was found from the ballots. {meaning}"
        )
    if answer.optimal:
        yield Paragraph(
            "No menu that keeps these rules does better. The measure is how many of their choices people "
            f"have to pass over, which is {outcome.total_rank:,} in all."
        )
    elif answer.rank_bound is not None:
        gap = (outcome.total_rank - answer.rank_bound) / outcome.total_rank
        passed = f"People have to pass over {outcome.total_rank:,} of their choices in all. "
        if result.best and not answer.rank_bound:
            yield Paragraph(f"{passed}Another menu may do better.")
        elif result.best:
            bound = f"No menu that keeps these rules gets below {answer.rank_bound:,}"
            yield Paragraph(f"{passed}{bound}, so the best is at most {gap:.1%} better.")
        else:
            yield Paragraph(f"{passed}Another menu gets that down to {answer.rank_bound:,}; --best finds it.")


def impossible(result: SolveResult, answer: Answer) -> Iterator[Block]:
    yield Heading("No menu keeps all these rules")
    yield _rules(result, answer)
    if answer.clash:
        others = "The other constraints are not needed for that." * (answer.clash != result.constraints.each)
        lead = "These clash" if len(answer.clash) > 1 else "This one cannot be met"
        yield Paragraph(
            (strong(f"{lead}: "), "; ".join(_rule(result, c) for c in answer.clash), f". {others}")
        )
    changes = [_change(result, each) for each in answer.changes]
    if answer.smallest_u:
        changes.append(f"Let a group insist only from {_people(answer.smallest_u)} (-u {answer.smallest_u}).")
    if changes:
        yield Paragraph(
            f"{'Any one of these changes' if len(changes) > 1 else 'This change'} would give a menu:"
        )
        yield Steps(changes, numbered=False)


def _change(result: SolveResult, change: Change) -> str:
    name, value = result.goods[change.constraint.good - 1], change.value or 0
    also = f", and let a group insist only from {_people(change.u)} (-u {change.u})" if change.u else ""
    return {
        "require": f"Do not require {name}{also}.",
        "not-both": f"Let {_listed(result.named(change.constraint.goods))} run together{also}.",
        "exclude": f"Do not exclude {name}.",
        "minimum": f"Set the minimum for {name} to {value:,}.",
        "max-goods": f"Allow {counted(value, 'option')}{also}.",
    }[change.constraint.option]


def class_lists(result: SolveResult, outcome: Outcome) -> Iterator[Block]:
    rows: dict[int | None, list[list[str]]] = {good: [] for good in (*outcome.menu, None)}
    named = bool(result.ballots.people)
    who = ["Who", "Id"] if named else ["Who"]
    for entry, good, choice in result.placed(outcome.menu):
        ranked = ", ".join(result.goods[j - 1] for j in entry.ranking)
        rows[good].append(
            [_who(result, entry), *[entry.label] * named, ordinal(choice) if choice else ranked]
        )
    for each in rows.values():
        each.sort(key=lambda row: natural(row[0]))
    for good in sorted(outcome.menu):
        title = f"Class list for {result.goods[good - 1]}"
        yield Heading(f"{title}: {_people(outcome.standings[good - 1].demand)}")
        if rows[good]:
            yield Table([*who, "Choice"], rows[good], "l" * len(who) + "r", f"{title}.")
    if rows[None]:
        yield Heading(f"Without a place: {_people(outcome.unserved)}")
        yield Table([*who, "Ranked"], rows[None], caption="Those without a place.")
