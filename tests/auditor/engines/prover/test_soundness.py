"""The guards against a wrong translation, and that each of them can fail."""

import ast
import linecache
import logging
import operator

import pytest

from auditor import audit
from auditor.engines.prover import subject
from auditor.engines.prover.python.interpreter.registry import MODELS
from auditor.engines.prover.python.models import prelude
from auditor.engines.prover.reasons import OUR_FAULT
from auditor.model.problem import problem_of
from auditor.model.profile import Case, Profile
from auditor.model.region import Region, default_region
from auditor.model.scope import Scope
from auditor.runtime.budget import OutOfTime
from tests import naive
from tests.auditor.engines.prover import generated_calls, grammar, loop_programs
from tests.auditor.engines.prover.corners import CORNERS, TWINS
from tests.auditor.engines.prover.grammar import allows
from tests.auditor.engines.prover.running import first_finding, proved, subject_of
from tests.auditor.engines.prover.zoo import trap

SEEDS = [*range(8), *range(11, 24)]
"""A generated program need not end. These do, and soon."""


def test_generated_programs_allow_what_cpython_does():
    outcomes = [grammar.compare(seed, cases=6) for seed in SEEDS]
    assert outcomes.count("exact") >= 15, outcomes


def test_generated_loops_allow_what_cpython_does():
    outcomes = [grammar.compare(seed, loop_programs.program(seed), cases=6) for seed in range(12)]
    assert outcomes.count("declined") < 6, outcomes


@pytest.mark.parametrize("name", CORNERS)
def test_a_corner_of_python_is_followed_or_has_a_twin_that_is(name):
    body = CORNERS[name]
    if name in TWINS:
        assert grammar.compare(1, body, cases=10) in ("declined", "always raises")
        body = body.replace(*TWINS[name])
    assert grammar.compare(1, body, cases=20) == "exact"


@pytest.mark.slow(keep_one_in=5)
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("group", range(4))
def test_each_model_allows_what_cpython_does_on_generated_arguments(group, seed, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])  # Those of pytest raise on a bad format.
    subjects = [*generated_calls.FUNCTIONS, *generated_calls.OPERATORS][group::4]
    followed = [generated_calls.compare(subject, seed) for subject in subjects]
    # Every third seed looks for calls that raise, and most of those are declined.
    assert sum(followed) > len(subjects) / (10 if seed % 3 == 2 else 3)


@pytest.mark.parametrize(
    ("test", "counts"),
    [
        ("Fraction(a, p.n) >= 0.1", (1, 9)),
        ("a / p.n >= Fraction(1, 3)", (1, 2)),
        ("b and a / b > 1.5", (3, 0)),
        ("b and math.floor(a / -b) < -1", (3, 0)),
        ("b and Fraction(a, b) > 2", (3, 0)),
    ],
)
def test_the_facts_about_floats_allow_a_tie_and_a_guarded_zero(test, counts):
    body = f"a, b = p.first_choices(1), p.first_choices(2)\n    return [1] if {test} else []"
    rule = grammar.mechanism_of(f"{grammar.HEADER}\ndef rule(p):\n    {body}\n")
    case = Case(3, 1, 1, Profile([((1, 2, 3), counts[0]), ((2, 1, 3), counts[1])][: 1 + bool(counts[1])]))
    assert not rule(problem_of(case))
    assert allows(subject_of(rule, Scope(3)).translation, case, frozenset(), as_stated=True)


def test_the_comparison_notices_a_wrong_operation(monkeypatch):
    monkeypatch.setattr(
        grammar.Writer, "program", lambda _: "def rule(p):\n    return [1 + max(p.n, p.t) % 3]"
    )
    assert grammar.compare(0) == "exact"
    monkeypatch.setitem(MODELS, max, MODELS[min])
    with pytest.raises(AssertionError, match="seed 0"):
        grammar.compare(0)


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_generated_programs_against_the_exhaustive_engine(seed):
    rule = grammar.mechanism_of(grammar.Writer(seed).program())
    scope = {"g": 3, "n": "1..2", "t": "1..2", "u": 3}
    specs = ["feasibility", "uncontestability", "anonymity"]
    ours = proved(rule, specs, timeout=30, **scope)
    for theirs in audit(rule, specs=specs, engine="exhaustive", **scope).results:
        result = ours[theirs.spec]
        # Where there is both a witness and a failure, either engine may meet either first.
        assert (result.verdict == "holds") == (theirs.verdict == "holds"), (theirs.spec, result.reason)
        assert result.verdict != "inconclusive", result.reason
        if result.witness and theirs.witness and result.witness.minimal:
            assert result.witness.n == theirs.witness.n


@pytest.mark.parametrize(
    ("function", "wrong", "test"),
    [
        (any, prelude.all_, lambda p: any([p.n > p.t, p.n < 0])),
        (max, MODELS[min], lambda p: max(p.n, 0) > 10**15),
    ],
    ids=["small", "huge"],
)
def test_a_wrong_translation_is_our_fault_and_never_holds(monkeypatch, function, wrong, test):
    assert first_finding(trap(test)).verdict == "violated"
    monkeypatch.setitem(MODELS, function, wrong)
    finding = first_finding(trap(test))
    assert finding.verdict == "inconclusive"
    assert "misread" in finding.details["reason"] and OUR_FAULT in finding.details["reason"]
    assert not finding.details.get("covered")


def test_a_witness_from_a_wrong_translation_is_not_reported(monkeypatch):
    monkeypatch.setitem(MODELS, operator.neg, MODELS[abs])
    finding = first_finding(trap(lambda p: operator.neg(p.n) > 0))
    assert finding.verdict == "inconclusive" and OUR_FAULT in finding.details["reason"]


HARMLESS = "def rule(p):\n    return None if p.n == 0 else next(p.stable_menus())\n"
HARMFUL = HARMLESS.replace("== 0", "== 5000")


@pytest.mark.parametrize(
    "text", [None, HARMLESS, "\n" + HARMFUL, "def rule(p:"], ids=["missing", "stale", "moved", "broken"]
)
def test_a_function_without_its_own_source_is_declined(tmp_path, text):
    path, space = tmp_path / "rule.py", {"__name__": "rule"}
    exec(compile(HARMFUL, str(path), "exec"), space)
    if text:
        path.write_text(text)
    result = proved(space["rule"], ["stability"])["stability"]
    assert (result.verdict, result.covered) == ("inconclusive", None)
    assert "source" in result.reason


def test_a_helper_without_source_is_not_guessed_at():
    helper = eval("lambda n: n == 5000")
    assert proved(trap(lambda p: helper(p.n)), ["stability"])["stability"].verdict != "holds"


def run_cell(name, text, space, monkeypatch):
    """As IPython does: the text goes into `linecache`, and each statement is compiled by itself."""
    monkeypatch.setitem(linecache.cache, name, (len(text), None, text.splitlines(keepends=True), name))
    for statement in ast.parse(text).body:
        exec(compile(ast.Module([statement], []), name, "exec"), space)


def test_functions_from_notebook_cells(monkeypatch):
    space = {"__name__": "__main__"}
    helper = "import math\ndef large(n):\n    return math.prod([n, 2]) == {}\n"
    run_cell("<ipython-input-1-a>", helper.format(1), space, monkeypatch)
    run_cell("<ipython-input-2-b>", HARMLESS.replace("p.n == 0", "large(p.n)"), space, monkeypatch)
    assert proved(space["rule"], ["stability"])["stability"].verdict == "holds"
    run_cell("<ipython-input-3-c>", helper.format(10_000), space, monkeypatch)
    assert proved(space["rule"], ["stability"])["stability"].witness.n == 5000


def test_lambdas_on_one_line_are_told_apart():
    tests = [lambda p: p.n == 0, lambda p: p.n == 5000, (lambda _: lambda p: p.n == 6000)(0), lambda p: False]
    witnesses = [first_finding(trap(test)).details.get("witness") for test in tests]
    assert [witness and witness.n for witness in witnesses] == [None, 5000, 6000, None]


def any_stable(p):
    return next(p.stable_menus(), None)


def test_the_lemma_is_not_used_where_it_is_false():
    scope = Scope(3, region=Region.parse("u >= t"))
    assert not subject_of(any_stable, scope).always_stable
    witness = proved(any_stable, ["stability"], g=3, region="u >= t")["stability"].witness
    rankings = [ranking for ranking, count in witness.profile.runs for _ in range(count)]
    assert not any(naive.stable(rankings, menu, 3, witness.t, witness.u) for menu in naive.menus(3))


def test_the_lemma_is_not_used_where_only_large_cases_break_it():
    region = "u >= 2*t - 1 or (u >= t and t >= 5000)"
    finding = first_finding(any_stable, scope=Scope(3, region=Region.parse(region)))
    assert finding.details["witness"].t >= 5000


def test_the_lemma_is_used_only_once_it_is_proved(monkeypatch):
    def too_slow(*_):
        raise OutOfTime

    scope = Scope(3, region=default_region(3))
    assert subject_of(any_stable, scope).always_stable
    monkeypatch.setattr(subject, "always_stable", too_slow)
    assert not subject_of(any_stable, scope).always_stable
