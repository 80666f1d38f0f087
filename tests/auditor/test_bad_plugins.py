"""A mechanism that misbehaves gets the verdict `error`, with its profile and its own line."""

import copy
import functools
import itertools
import os
import pickle
import random
import sys

import numpy as np
import pytest

from auditor import Problem, audit, replay

CELL = {"g": 2, "n": "1..3", "t": 1, "u": 1}
ENUMERATED = {**CELL, "engine": "exhaustive"}


def firsts(problem):
    return {j for j in problem.goods if problem.first_choices(j) > 0}


def on_one_profile(misbehave):
    def rule(problem):
        return misbehave() if problem.n == 3 and problem.first_choices(1) == 1 else firsts(problem)

    return rule


def stubborn():
    while True:
        try:
            sum(itertools.count())
        except BaseException:
            continue


def interrupt():
    raise KeyboardInterrupt


def recurse():
    return recurse()


@pytest.mark.parametrize(
    ("misbehave", "kind", "code"),
    [
        (lambda: 1 // 0, "raised", "1 // 0"),
        (lambda: (1 // 0 for _ in "x"), "raised", "1 // 0"),
        (lambda: input(), "raised", "input()"),
        (interrupt, "raised", "raise KeyboardInterrupt"),
        (recurse, "raised", "return recurse()"),
        (lambda: sys.exit(0), "exited", "sys.exit(0)"),
        (lambda: os._exit(0), "exited", "os._exit(0)"),
        (lambda: os.abort(), "exited", "os.abort()"),
        (stubborn, "hung", "itertools.count()"),
        (lambda: itertools.repeat(1), "hung", ""),
    ],
)
def test_failures_name_the_profile_and_the_line(misbehave, kind, code):
    result = audit(on_one_profile(misbehave), call_timeout=1 if kind == "hung" else 60, **CELL)
    assert [each.verdict for each in result.results] == ["error"] * 3
    failure = result.results[0].failure
    assert (failure.kind, failure.case.profile.counts()) == (kind, {(1, 2): 1, (2, 1): 2})
    assert failure.location.file.endswith("test_bad_plugins.py")
    assert code in failure.location.code
    assert result.exit_code == 1


@pytest.mark.parametrize("engine", ["exhaustive", "z3", "random"])
@pytest.mark.parametrize(
    "answer", [1, "", "12", b"\x01", {1: False}, [0], [3], [-1], {True}, {1.0}, [None], [[1]], False]
)
def test_nonsense_is_no_menu(answer, engine):
    result = audit(lambda problem: answer, engine=engine, specs="anonymity", **CELL).results[0]
    assert (result.verdict, result.failure.kind) == ("error", "bad-menu")


@pytest.mark.parametrize(
    "wrap", [list, frozenset, iter, lambda goods: np.array([*goods]), lambda goods: [*goods, *goods]]
)
def test_any_iterable_of_goods_is_a_menu(wrap):
    assert audit(lambda problem: wrap(firsts(problem)), **CELL).exit_code == 0


@pytest.mark.parametrize(
    "question", [lambda p: p.demand(0), lambda p: p.is_stable({3}), lambda p: p.first_choices([1])]
)
def test_a_question_about_no_good_is_an_error(question):
    failure = audit(lambda problem: question(problem) and set(), **CELL).results[0].failure
    assert "is not a good: the goods are the integers 1..2" in failure.message


def test_a_problem_is_read_only():
    def rule(problem):
        problem.t = 0

    assert "AttributeError" in audit(rule, **CELL).results[0].failure.message


@pytest.mark.parametrize(
    "source", [random.random, np.random.default_rng().random, lambda: os.urandom(1)[0] / 256]
)
def test_a_random_choice_among_right_answers_does_not_pass(source):
    def rule(problem):
        menus = list(problem.stable_menus())
        return menus[int(source() * len(menus))]

    result = audit(rule, g=3, n="1..3", t=2, u=3, specs="stability").results[0]
    assert (result.verdict, result.failure.kind) == ("error", "nondeterministic")


def test_state_between_calls_does_not_pass():
    seen = set()

    def rule(problem):
        key = problem.n, problem.first_choices(1)
        again = key in seen and key == (3, 2)
        seen.add(key)
        return set() if again else firsts(problem)

    assert audit(rule, **CELL).results[0].failure.kind == "nondeterministic"


def test_a_cache_keyed_on_the_problem_stays_right():
    assert audit(functools.cache(firsts), **CELL).exit_code == 0


def test_rare_randomness_is_inconclusive_but_a_seeded_generator_is_fine():
    def seeded(problem):
        random.seed(problem.first_choices(1))
        return firsts(problem) if random.random() < 2 else set()

    assert (
        audit(lambda problem: firsts(problem) if random.random() > 1e-15 else set(), **ENUMERATED).exit_code
        == 3
    )
    assert audit(seeded, **CELL).exit_code == 0


def test_a_swallowed_look_at_the_order_still_counts():
    def rule(problem):
        try:
            return problem.rankings[0][:1]
        except BaseException:
            return {1}

    assert audit(rule, **CELL)["anonymity"].witness.n == 2


def test_a_failure_replays_until_it_is_mended():
    broken = on_one_profile(lambda: 1 // 0)
    report = audit(broken, **CELL).to_json()
    assert [each.stands for each in replay(report, mechanism=broken).replays] == [True]
    assert replay(report, mechanism=firsts).exit_code == 0


def test_printing_never_reaches_the_json(cli, tmp_path):
    (tmp_path / "noisy.py").write_text(
        "import atexit, os\nprint('import')\nos.write(1, b'raw')\natexit.register(print, 'exit')\n"
        "def rule(p):\n    print('call \\x1b[2J' * 500)\n    os.write(1, b'raw')\n"
        "    return [j for j in p.goods if p.first_choices(j)]\n"
    )
    run = cli("audit", "noisy.py", "-g", 2, "-n", "1..3", "-t", 1, "-u", 1, "--json")
    assert (run.code, run.json["results"][0]["verdict"]) == (3, "inconclusive")  # It uses `os`.
    assert "The mechanism printed, starting with: call \\x1b[2J" in run.err


def test_a_short_time_limit_still_tells_a_hang(cli, tmp_path):
    (tmp_path / "slow.py").write_text("def rule(problem):\n    while True: pass\n")
    run = cli("audit", "slow.py", "--timeout", 4)
    assert run.code == 1
    assert "slow.py, line 2 while True: pass" in run.text


@pytest.mark.parametrize(
    "draw",
    [
        np.random.default_rng().random,
        random.Random(1).random,
        lambda: np.random.default_rng().random(),
        lambda: random.Random().random(),
        lambda: random.SystemRandom().random(),
    ],
)
def test_rare_randomness_from_a_private_generator_is_inconclusive(draw):
    assert audit(lambda problem: firsts(problem) if draw() > 1e-15 else set(), **ENUMERATED).exit_code == 3


@pytest.mark.parametrize(
    "draw", [lambda: np.random.default_rng(7).random(), lambda: random.Random(7).random()]
)
def test_a_generator_that_is_seeded_in_each_call_is_fine(draw):
    assert audit(lambda problem: firsts(problem) if draw() > 1e-15 else set(), **ENUMERATED).exit_code == 0


@pytest.mark.parametrize(
    ("key", "options"),
    [
        (lambda p: (p.n, p.first_choices(1)), {"g": 2, "specs": "stability"}),
        (lambda p: p.n, {"g": 3, "n": "1..4", "t": 2, "u": 3, "specs": "strategyproofness"}),
    ],
    ids=["would be a false witness", "would hold"],
)
def test_a_cache_with_a_faulty_key_is_an_error(key, options):
    memo = {}

    def rule(problem):
        return memo.setdefault(key(problem), max(problem.stable_menus(), key=len))

    assert audit(rule, **options).results[0].failure.kind == "nondeterministic"


@pytest.mark.parametrize(
    "remake",
    [
        copy.copy,
        copy.deepcopy,
        lambda p: pickle.loads(pickle.dumps(p)),
        lambda p: type(p)({r: Problem.count(p, r) for r in [(1, 2), (2, 1)]}, g=2, t=p.t, u=p.u),
    ],
)
def test_a_problem_can_be_copied_and_remade_as_a_plain_one_can(remake):
    assert audit(lambda problem: next(Problem.stable_menus(remake(problem))), **CELL).exit_code == 0


def test_too_many_agents_to_list_is_no_fault_of_the_mechanism():
    assert audit("dictator", t=10**10, u=2 * 10**10 - 1, n=2 * 10**10 - 1).exit_code == 3
