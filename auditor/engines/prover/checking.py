"""CPython checks a translation, before the prover claims that anything is absent.

Another solver can confirm a proof about the terms, but only CPython can tell whether they are the right
terms. A wrong translation often gives the right menu on nearly every profile, so comparing menus is not
enough. On each case of `samples`, the translation must allow the menu of a plain call, and also every
value that an expression of the mechanism had on the way. An expression that CPython reaches, and the
translation does not, has no value that is allowed. Nor may CPython run a function that the prover never met.
"""

import ast
import contextlib
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from types import CodeType
from typing import Any

import z3

from auditor.engines.prover.encoding import Encoding, LooseNumbers, Precision, View
from auditor.engines.prover.python import terms
from auditor.engines.prover.python.machine.control import Trouble
from auditor.engines.prover.python.machine.observations import Contents, Observed, functions_run
from auditor.engines.prover.python.machine.problems import AnyProblem
from auditor.engines.prover.python.terms import FIRST_LOOP, Symbolic, Term, Truth, all_of, any_of, both
from auditor.engines.prover.python.values.kinds import Choice, Mutable, Series
from auditor.engines.prover.reasons import OUR_FAULT
from auditor.engines.prover.recording import Recorder, Seen, TooLong, seen
from auditor.engines.prover.samples import FEWEST_CASES, MOST_COSTLY_AGENTS, Samples
from auditor.engines.prover.subject import GLANCE_SECONDS, Subject
from auditor.engines.prover.translation import Translation
from auditor.model.formula import Quantity
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Menu
from auditor.model.notation import ranking_text
from auditor.model.problem import Problem, problem_of
from auditor.model.profile import Case, TooManyAgents
from auditor.model.scope import Scope
from auditor.model.usercode import is_users
from auditor.model.witness import MechanismError
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.trust.snapshot import Snapshot
from auditor.plugins.trust.survey import Survey
from auditor.runtime.budget import Budget, OutOfTime, Undecided
from auditor.runtime.calling import as_answer, call
from auditor.symbolic.solver import satisfiable

ANSWER = "the answer"
RIGGED_CALLS, RIGGED_SECONDS = 2000, 1.0
Recorded = dict[ast.AST, dict[Seen, None]]
OnCase = Callable[[Any], Any]
"""Gives the value of a term on one case. That is still a term if it depends on an unknown."""


def check(subject: Subject, scope: Scope) -> None:
    """Raises `Undecided` at a mismatch, and `MechanismError` if a plain call fails."""
    translation, samples = subject.translation, Samples(subject, subject.widened(scope))
    recorder, cases = Recorder(translation.observations), list[Case]()
    # A copy may be another mechanism, so its menus and failures are those of the recorded call alone.
    is_copy = translation.observations.replaced is not None
    where = " in a scaled-down copy of the mechanism" if translation.observations.replaced else ""
    state = _state_of(subject.mechanism)
    for case in samples:
        cases.append(case)
        with functions_run() as codes:
            ending = is_copy or _plain_ending(subject, case, scope)
        recorded, own_ending = record(recorder, translation, subject.mechanism, case)
        ending = own_ending if is_copy else ending
        if samples.reached(recorded) and state:
            _keeps_no_state(state, partial(record, recorder, translation, subject.mechanism, case))
        wrong = misreading(translation, case, recorded, ending) or _overlooked(translation, case, codes)
        if not wrong and translation.rounded and len(cases) % 4 == 2:
            wrong = "" if allows_as_stated(translation, case, ending) else ANSWER
        if wrong:
            raise _mismatch(wrong + where, case)
    if not cases:
        raise Undecided("the scope has no case on which the proof could be checked")
    for case, recorded, ending in _rigged_calls(recorder, samples, subject, cases):
        if wrong := misreading(translation, case, recorded, ending):
            raise _mismatch(wrong + where + ", with rigged draws" * translation.traits.draws, case)
    # What could not be reached or recorded here can be in a copy, whose translation has the same faults.
    if not is_copy and ((smaller := samples.smaller_constants()) or translation.observations.hides_some):
        with contextlib.suppress(OutOfTime):
            check(subject.with_constants(smaller), scope)
    elif node := samples.beyond_reach():
        line, most = getattr(node, "lineno", 0), MOST_COSTLY_AGENTS
        raise Undecided(
            f"line {line} is reached only with more than {most:,} agents, and the mechanism goes through "
            "them all, so CPython cannot check the proof there"
        )
    if node := samples.missed(recorder.nodes):
        raise Undecided(
            f"some order of the agents or some draw may lead to line {getattr(node, 'lineno', 0)}, but none "
            "that was tried does, so CPython cannot check the proof there"
        )


def _mismatch(wrong: str, case: Case) -> Undecided:
    runs = ", ".join(f"{count} × {ranking_text(ranking)}" for ranking, count in case.profile.runs)
    return Undecided(f"the prover misread {wrong}, for t = {case.t}, u = {case.u} and {runs}. {OUR_FAULT}")


def _rigged_calls(
    recorder: Recorder, samples: Samples, subject: Subject, cases: list[Case]
) -> Iterator[tuple[Case, Recorded, Truth]]:
    """Of many calls with rigged draws and new orders, the first few and those that reach something new."""
    until, is_news = time.process_time() + RIGGED_SECONDS, True
    for count, case in enumerate(samples.mixed(cases, RIGGED_CALLS)):
        is_done = is_news and not (subject.translation.traits.draws or samples.missed(recorder.nodes))
        if is_done or time.process_time() > until:
            return
        recorded, ending = record(recorder, subject.translation, subject.mechanism, case, rigged=True)
        if (is_news := samples.reached(recorded)) or count < FEWEST_CASES:
            yield case, recorded, ending


def _plain_ending(subject: Subject, case: Case, scope: Scope) -> Truth:
    try:
        return outcome(subject.translation, call(subject.mechanism, case))
    except MechanismError:
        # A failure with fewer agents than the scope has counts only against the specs that look there.
        if scope.contains(case):
            raise
        return outcome(subject.translation, None, raised=True)


def _state_of(mechanism: Mechanism) -> Snapshot | None:
    if isinstance(mechanism, LoadedMechanism) and mechanism.trust.reaches_state and not mechanism.trust.cause:
        with contextlib.suppress(Exception):  # The user's own containers run code when they are read.
            return Snapshot(Survey(mechanism.function, mechanism.trusted))
    return None


def _keeps_no_state(state: Snapshot, call_again: Callable[[], object]) -> None:
    """The translation takes a helper's answer for a constant. These cases reach lines that no trial does."""
    cause = None
    with contextlib.suppress(Exception):
        if not (cause := state.change()):
            call_again()  # This call gets the results that the first has cached.
            cause = state.change()
    if cause:
        raise Undecided(cause)


def _overlooked(translation: Translation, case: Case, codes: set[CodeType]) -> str:
    """Words for a function of the user's that CPython ran and the prover never met, such as a hook."""
    for code in codes - translation.observations.codes:
        if is_users(code.co_filename) and not _may_hold(
            any_of(map(translation.reaches, Trouble)), translation, case
        ):
            return f"the code that calls `{code.co_name}` at line {code.co_firstlineno}"
    return ""


def record(
    recorder: Recorder, translation: Translation, rule: Mechanism, case: Case, *, rigged: bool = False
) -> tuple[Recorded, Truth]:
    """The values in one call, and the condition under which it may end as it did, unless it is cut short."""
    with recorder.recording(rigged=rigged) as recorded:
        try:
            menu = as_answer(rule.function(problem_of(case)), case.g)
        except (TooLong, RecursionError, TooManyAgents):
            return recorded, True
        except (Exception, SystemExit):
            return recorded, outcome(translation, None, raised=True)
    return recorded, outcome(translation, menu)


def outcome(translation: Translation, menu: Menu | None, *, raised: bool = False) -> Truth:
    """The condition under which the translation allows a plain call to end so."""
    raises = translation.reaches(Trouble.RAISES)
    offers = any_of(test for test, each in translation.menus if each == menu)
    failing = terms.either(raises, translation.reaches(Trouble.UNSEEN))
    ending = failing if raised else both(terms.negation(raises), offers)
    return terms.either(translation.reaches(Trouble.DECLINED), ending)


def allows_as_stated(translation: Translation, case: Case, ending: Truth) -> bool:
    """Put a condition to z3 as a proof would. Only that checks what it is told about floats."""
    return _may_hold(ending, translation, case, Precision.EXACT)


def misreading(translation: Translation, case: Case, recorded: Recorded, ending: Truth) -> str:
    """Words for the first thing in a call that the translation rules out, or "" if it allows them all."""
    at = _on_case(case, translation.problem)
    # Beyond a fault the translation promises no values, and no proof stands if a case may reach one.
    fault = at(any_of(map(translation.reaches, (Trouble.DECLINED, Trouble.RAISES))))
    # The unknowns of a loop have other values in each round, so such a claim is only held to their bounds.
    claims = [
        (terms.either(fault, claim), (node, value))
        for claim, node, value in (() if fault is True else _claims(translation, recorded, at))
        if claim is False or (type(claim) is Term and claim.marks < FIRST_LOOP)
    ]
    tests = [*(claim for claim, _ in claims), at(ending)]
    # One choice of the unknowns must explain the whole call.
    if _may_hold(all_of(tests), translation, case):
        return ""
    for count, (_, (node, value)) in enumerate(claims, 1):
        if not _may_hold(all_of(tests[:count]), translation, case):
            shown = f"a {value.kind}" if value.scalar is None or value.kind == "str" else repr(value.scalar)
            return f"`{ast.unparse(node):.60}` at line {getattr(node, 'lineno', 0)}, which gives {shown:.40}"
    return ANSWER


def _claims(
    translation: Translation, recorded: Recorded, at: OnCase
) -> Iterator[tuple[Truth, ast.AST, Seen]]:
    """For each recorded value, the condition under which some observation of its expression explains it."""
    guards: dict[frozenset[Term], Truth] = {}

    def is_reached(guard: frozenset[Term]) -> Truth:
        if guard not in guards:
            guards[guard] = all_of(map(at, guard))
        return guards[guard]

    for node, values in recorded.items():
        observed = translation.observations.values.get(node, ())
        reached = [(_some(map(is_reached, where)), ours) for ours, where in observed]
        for value in values:
            options = (both(test, _may_be(ours, value, at)) for test, ours in reached if test is not False)
            yield _some(options), node, value


def _some(options: Iterable[Truth]) -> Truth:
    """`any_of`, which stops at the first that is plainly true."""
    tried = []
    for option in options:
        if option is True:
            return True
        tried.append(option)
    return any_of(tried)


def _may_be(ours: Observed, real: Seen, at: OnCase) -> Truth:
    """The condition under which a value of the prover's stands for a real one."""
    if type(ours) is Choice:
        cases = ((at(test), case) for test, case in ours.cases)
        return _some(both(test, _may_be(case, real, at)) for test, case in cases if test is not False)
    if type(ours) is Term:
        if real.kind != ours.kind.__name__ or real.scalar == "nan":
            return real.kind == ours.kind.__name__ and terms.may_be_nan(at(ours))
        return terms.equal(at(ours), real.scalar)
    if isinstance(ours, tuple | frozenset):
        ours = Contents(type(ours), Series.of(ours if type(ours) is frozenset else tuple.__iter__(ours)))  # type: ignore[arg-type]
    if type(ours) is Series:
        ours = Contents(tuple, ours)
    if isinstance(ours, Mutable | Contents):
        return real.kind == ours.kind.__name__ and (
            isinstance(ours, Mutable) or _may_hold_items(ours, real, at)
        )
    # Of functions, iterators and what the prover cannot see into, it claims nothing.
    return isinstance(ours, Symbolic) or callable(ours) or seen(ours, 0) == real


def _may_hold_items(ours: Contents, real: Seen, at: OnCase) -> Truth:
    if real.length is None:
        return True
    weights = [terms.as_whole(at(entry.weight)) for entry in ours.items.entries]
    same_length = terms.equal(terms.total(weights), real.length)
    if real.items is None or same_length is False:
        return same_length
    entries = [(weight, entry.value) for weight, entry in zip(weights, ours.items.entries, strict=True)]
    in_order = not (ours.items.keyed or issubclass(ours.kind, set | frozenset | dict))
    if in_order and Term not in map(type, weights):
        values = (value for weight, value in entries for _ in range(weight))  # type: ignore[arg-type]
        return all_of(_may_be(value, item, at) for value, item in zip(values, real.items, strict=True))
    present = [(test, value) for weight, value in entries if (test := terms.at_least(weight, 1)) is not False]
    is_held = (
        _some(both(test, _may_be(value, item, at)) for test, value in present) for item in {*real.items}
    )
    return both(same_length, all_of(is_held))


def _on_case(case: Case, ours: AnyProblem) -> OnCase:
    """A seat gets its agent. Any other unknown becomes a copy, whose facts can be about this one case."""
    problem = problem_of(case)
    agents = (ranking for ranking, count in case.profile.runs for _ in range(count))
    seated = {seat: ours.rankings.index(ranking) for seat, ranking in zip(ours.seats, agents, strict=False)}

    def value(leaf: Term) -> Any:
        if leaf.op == "quantity":
            return leaf.data.at(problem)
        return seated[leaf] if leaf in seated else terms.like(leaf, object(), leaf.marks)

    return terms.Substitution(value)


def _may_hold(
    claim: Truth, translation: Translation, case: Case, precision: Precision = Precision.PROFILES
) -> bool:
    """False only if no values of the unknowns make the claim true of this case."""
    if type(claim) is bool:
        return claim
    facts: list[object] = []
    view = _Known(problem_of(case), translation.problem.scope)
    facts.append(Encoding(view, precision, "unknown", facts)(claim))
    (solver := z3.SimpleSolver()).add(*facts)
    try:
        return satisfiable(solver, Budget().within(GLANCE_SECONDS))
    except Undecided:
        return True


class _Known(View):
    """One problem, whose quantities are numbers."""

    def __init__(self, problem: Problem, scope: Scope) -> None:
        super().__init__(len(problem.goods), LooseNumbers(scope, ()))
        self._problem, self.n = problem, z3.IntVal(problem.n)

    def quantity(self, what: Quantity) -> Any:
        return z3.IntVal(what.at(self._problem))
