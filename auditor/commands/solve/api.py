"""`solve`: which menu should we offer, given these ballots?"""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from auditor.ballots.api import read_ballots
from auditor.ballots.names import key
from auditor.commands.solve.answers import Question, updates
from auditor.commands.solve.result import Answer, SolveResult
from auditor.engines.job import Stop
from auditor.model.ballots import Ballots
from auditor.model.errors import InputError, unknown_name, whole_number
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Menu, as_good
from auditor.model.scope import Scope, Span, SpanLike
from auditor.plugins.registry import MechanismLike, load_mechanism
from auditor.plugins.trust.assessment import assess
from auditor.runtime.budget import Budget, OnProgress, Progress, ignore_progress
from auditor.runtime.sandbox import Sandbox, printed_notice

MAX_CELLS = 2000


def solve(
    ballots: Any,
    *,
    t: SpanLike,
    u: SpanLike,
    all: bool = False,
    mechanism: MechanismLike | None = None,
    menu: str | Iterable[str | int] | None = None,
    limit: int = 10_000,
    timeout: float | None = None,
    call_timeout: float | None = None,
    progress: OnProgress = ignore_progress,
) -> SolveResult:
    """Find a stable menu, list `all` of them up to `limit`, or judge a `mechanism`'s menu or a given `menu`.

    `ballots` is anything that `read_ballots` takes, or its result. `t` and `u` may be ranges.
    `menu` holds names or numbers. A time-out or Ctrl-C makes the open answers inconclusive.
    """
    started = time.monotonic()
    if bool(all) + (mechanism is not None) + (menu is not None) > 1:
        raise InputError("--all, --mechanism and --menu ask different questions: give one of them")
    cells, limit = _cells(t, u), whole_number("limit", limit)
    budget = Budget.of(timeout, call_timeout)
    read = read_ballots(ballots)
    rule = None if mechanism is None else load_mechanism(mechanism)
    notices = [*read.notices, *(_fit(rule, read, t, u) if rule else ())]
    question = Question(read, limit if all else 1, rule, None if menu is None else _proposal(menu, read))
    with Sandbox(question, read.profile) as sandbox:
        answers = _answers(sandbox, question, cells, budget, progress)
        notices += printed_notice(sandbox.printed)
    if rule and (cause := assess(rule.function).cause):
        answers = tuple(
            replace(each, verdict="inconclusive", reason=cause) if each.verdict == "stable" else each
            for each in answers
        )
    if all and any(len(each.menus) == limit and each.total != limit for each in answers):
        notices.append(f"The list of stable menus stops at {limit:,}. Raise it with --limit.")
    return SolveResult(
        ballots=read,
        answers=answers,
        mechanism=rule.reference if rule else None,
        proposal=question.proposal,
        all=bool(all),
        notices=tuple(notices),
        seconds=time.monotonic() - started,
    )


def _answers(
    sandbox: Sandbox, question: Question, cells: list[tuple[int, int]], budget: Budget, progress: OnProgress
) -> tuple[Answer, ...]:
    done: list[Answer] = []
    partial: Answer | None = None
    reason = ""
    while len(done) < len(cells) and not reason:
        with Stop() as stop:
            progress(Progress("Solving", len(done), len(cells) if len(cells) > 1 else None))
            for answer, final in sandbox.stream(budget, updates, question, cells[len(done) :], budget):
                partial = None if final else answer
                if final:
                    done.append(answer)
                    progress(Progress("Solving", len(done), len(cells)))
        reason = stop.reason
        if stop.failure:  # The mechanism failed at this t and u, and may still answer at the others.
            t, u = cells[len(done)]
            done.append(Answer(t=t, u=u, verdict="error", failure=replace(stop.failure, case=None)))
    if partial:
        unlisted = partial.verdict == "stable" and question.limit > 1 and partial.total is None
        done.append(replace(partial, reason=reason, verdict="inconclusive" if unlisted else partial.verdict))
    return (*done, *(Answer(t=t, u=u, verdict="inconclusive", reason=reason) for t, u in cells[len(done) :]))


def _cells(t: SpanLike, u: SpanLike) -> list[tuple[int, int]]:
    spans = {"t": Span.of("t", t), "u": Span.of("u", u)}
    size = 1
    for name, span in spans.items():
        if span.high is None:
            raise InputError(f"solve needs {name} as a number, or as a range with two ends such as 5..20")
        size *= span.high - span.low + 1
    if size > MAX_CELLS:
        raise InputError(f"these ranges hold {size:,} pairs of t and u, and the limit is {MAX_CELLS:,}")
    return [(each_t, each_u) for each_u in spans["u"] for each_t in spans["t"]]


def _proposal(menu: str | Iterable[str | int], ballots: Ballots) -> Menu:
    """Names, or numbers of goods. Text may list several with commas, unless it is a name as it stands."""
    numbers = {key(name): j for j, name in enumerate(ballots.names, 1)}

    def goods(item: str | int) -> Iterator[int]:
        if not isinstance(item, str):
            yield as_good(item, ballots.g)
            return
        text = item if key(item) in numbers else item.strip().removeprefix("{").removesuffix("}")
        parts = text.split(",")
        while parts:
            # The longest run of parts that is a name, since a name may hold commas.
            end = next((k for k in range(len(parts), 0, -1) if key(",".join(parts[:k])) in numbers), 0)
            if end:
                yield numbers[key(",".join(parts[:end]))]
            elif parts[0].strip():
                raise unknown_name("good", parts[0].strip(), ballots.names)
            del parts[: end or 1]

    if not isinstance(menu, Iterable):
        raise InputError(f"a menu is a list of names or of numbers, got {menu!r}")
    return frozenset(good for item in ([menu] if isinstance(menu, str) else menu) for good in goods(item))


def _fit(mechanism: Mechanism, ballots: Ballots, t: SpanLike, u: SpanLike) -> list[str]:
    """Refuse ballots that a table cannot answer, and remark on those that a mechanism is not meant for."""
    from auditor.symbolic.scopes import check_within_cell, declaration_notices

    n = Span.of("n", ballots.n)
    scope = Scope(ballots.g, n, Span.of("t", t), Span.of("u", u), preferences=ballots.preferences)
    check_within_cell(mechanism, scope)
    return declaration_notices(mechanism, scope)
