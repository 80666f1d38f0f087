"""`solve`: which menu should we offer, given these ballots?"""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from auditor.ballots.api import read_ballots
from auditor.commands.solve.answers import Cell, Question, updates
from auditor.commands.solve.naming import Goods, constraints_of, goods_named
from auditor.commands.solve.result import Answer, SolveResult
from auditor.engines.job import Stop
from auditor.model.ballots import Ballots
from auditor.model.errors import InputError, whole_number
from auditor.model.mechanism import Mechanism
from auditor.model.scope import Scope, Span, SpanLike
from auditor.plugins.registry import MechanismLike, load_mechanism
from auditor.plugins.trust.assessment import assess
from auditor.runtime.budget import OUT_OF_TIME, Budget, OnProgress, Progress, ignore_progress
from auditor.runtime.sandbox import Sandbox, printed_notice

MAX_CELLS = 2000
MAX_LISTED = 2_000_000
"""A longer list of menus would not fit in memory."""
DEFAULT_SECONDS = 100.0


def solve(
    ballots: Any,
    *,
    t: SpanLike,
    u: SpanLike = None,
    best: bool = False,
    require: Goods | None = None,
    exclude: Goods | None = None,
    minimum: Mapping[Any, int] | str | Iterable[str] | None = None,
    max_goods: int | None = None,
    not_both: str | Iterable[Goods] | None = None,
    all: bool = False,
    mechanism: MechanismLike | None = None,
    menu: Goods | None = None,
    limit: int = 10_000,
    class_lists: bool = False,
    timeout: float | None = DEFAULT_SECONDS,
    call_timeout: float | None = None,
    progress: OnProgress = ignore_progress,
) -> SolveResult:
    """Find a stable menu, list `all` of them up to `limit`, or judge a `mechanism`'s menu or a given `menu`.

    `ballots` is anything that `read_ballots` takes, or its result. `t` and `u` may be ranges.
    Without `u`, it is the smallest from t up that has a stable menu, and the menu is the `best` one there.
    `menu`, `require` and `exclude` hold names or numbers, and `minimum` maps them to the users they need.
    `not_both` holds groups of goods, such as `["Art, Music"]`. At most one good of each group is offered.
    A time-out or Ctrl-C keeps the best menu so far, and makes the open answers inconclusive.
    `timeout=None` lifts the time limit.
    """
    started = time.monotonic()
    if bool(all) + (mechanism is not None) + (menu is not None) > 1:
        raise InputError("--all, --mechanism and --menu ask different questions: give one of them")
    judging = mechanism is not None or menu is not None
    if best and judging:
        raise InputError("--best chooses the menu itself, so it does not go with --mechanism or --menu")
    cells, limit = _cells(t, u), min(whole_number("limit", limit), MAX_LISTED)
    if class_lists and len(cells) > 1:
        raise InputError("--class-lists needs one t and one u, not a range")
    budget = Budget.of(timeout, call_timeout)
    read = read_ballots(ballots)
    rule = None if mechanism is None else load_mechanism(mechanism)
    notices = [*read.notices, *(_fit(rule, read, t, u) if rule else ())]
    constraints = constraints_of(read, require, exclude, minimum, max_goods, not_both)
    for each in constraints.each:
        if each.option == "minimum" and each.good not in constraints.minimums:
            how = "required" if each.good in constraints.required else "excluded"
            notices.append(f"The minimum for {read.names[each.good - 1]} has no effect, since it is {how}.")
    best = bool(best) or (u is None and not judging)
    proposal = None if menu is None else goods_named(menu, read)
    question = Question(read, constraints, limit if all else 1, best, rule, proposal)
    status = _Status(progress, budget)
    with Sandbox(question, read.profile, while_waiting=status.repeat) as sandbox:
        answers = _answers(sandbox, question, cells, budget, status.show)
        notices += printed_notice(sandbox.printed)
    if rule and (cause := assess(rule.function).cause):
        answers = tuple(
            replace(each, verdict="inconclusive", reason=cause) if each.verdict == "stable" else each
            for each in answers
        )
    if all and any(len(each.menus) == limit and each.total != limit for each in answers):
        advice = "Raise it with --limit." if limit < MAX_LISTED else "No --limit gives a longer one."
        notices.append(f"The list of stable menus stops at {limit:,}. {advice}")
    return SolveResult(
        ballots=read,
        answers=answers,
        mechanism=rule.reference if rule else None,
        proposal=question.proposal,
        all=bool(all),
        best=best,
        constraints=constraints,
        class_lists=bool(class_lists),
        notices=tuple(notices),
        seconds=time.monotonic() - started,
    )


@dataclass
class _Status:
    """Repeats the latest progress each second, since a solver may be silent for long."""

    progress: OnProgress
    budget: Budget
    latest: Progress = field(init=False)
    due: float = math.inf

    def show(self, step: Progress) -> None:
        self.latest, self.due, left = step, time.monotonic() + 1, self.budget.left
        limit = f" (at most {left:,.0f} s more)" if left < math.inf and not step.total else ""
        self.progress(replace(step, label=step.label + limit, seconds_allowed=left))

    def repeat(self) -> None:
        if time.monotonic() > self.due:
            self.show(self.latest)


def _answers(
    sandbox: Sandbox, question: Question, cells: list[Cell], budget: Budget, progress: OnProgress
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
                elif question.best and answer.outcome and len(cells) == 1:
                    progress(Progress(_so_far(answer)))
        reason = stop.reason + "; --timeout sets it" * (stop.reason == OUT_OF_TIME)
        if stop.failure:  # The mechanism failed at this t and u, and may still answer at the others.
            t, u = cells[len(done)]
            done.append(Answer(t=t, u=u, verdict="error", failure=replace(stop.failure, case=None)))
    if partial:
        unlisted = partial.verdict == "stable" and question.limit > 1 and partial.total is None
        done.append(replace(partial, reason=reason, verdict="inconclusive" if unlisted else partial.verdict))
    return (*done, *(Answer(t=t, u=u, verdict="inconclusive", reason=reason) for t, u in cells[len(done) :]))


def _so_far(answer: Answer) -> str:
    rank = answer.outcome and answer.outcome.total_rank
    if answer.u_bound not in (None, answer.u):
        return f"u = {answer.u:,} so far, at best {answer.u_bound:,}; Ctrl-C keeps this menu"
    bound = f", at best {answer.rank_bound:,}" if answer.rank_bound else ""
    return f"Total rank {rank:,} so far{bound}; Ctrl-C keeps this menu"


def _cells(t: SpanLike, u: SpanLike) -> list[Cell]:
    spans = {"t": Span.of("t", t)} | ({} if u is None else {"u": Span.of("u", u)})
    size = 1
    for name, span in spans.items():
        if span.high is None:
            raise InputError(f"solve needs {name} as a number, or as a range with two ends such as 5..20")
        size *= span.high - span.low + 1
    if size > MAX_CELLS:
        raise InputError(f"these ranges hold {size:,} pairs of t and u, and the limit is {MAX_CELLS:,}")
    return [(each_t, each_u) for each_u in spans.get("u", [None]) for each_t in spans["t"]]


def _fit(mechanism: Mechanism, ballots: Ballots, t: SpanLike, u: SpanLike) -> list[str]:
    """Refuse ballots that a table cannot answer, and remark on those that a mechanism is not meant for."""
    from auditor.symbolic.scopes import check_within_cell, declaration_notices

    n = Span.of("n", ballots.n)
    scope = Scope(ballots.g, n, Span.of("t", t), Span.of("u", u), preferences=ballots.as_domain())
    check_within_cell(mechanism, scope)
    return declaration_notices(mechanism, scope)
