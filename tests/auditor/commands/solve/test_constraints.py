"""Every combination of the options of `solve`, against brute force."""

import random
from itertools import combinations, product

import numpy as np
import pytest

from auditor import InputError, Problem, read_ballots, solve
from auditor.commands.solve.answers import Question, updates
from auditor.commands.solve.constraints import Constraint, Constraints
from auditor.commands.solve.local import greedy_menu
from auditor.commands.solve.naming import constraints_of, goods_named
from auditor.commands.solve.planner import Planner
from auditor.commands.solve.task import Task
from auditor.engines.demands import PackedProfile
from auditor.model.ballots import Ballots
from auditor.model.profile import Profile
from auditor.runtime.budget import Budget, OutOfTime
from auditor_mechanisms.selection import best_stable
from benchmarks.bench_ballots import university
from tests.auditor.commands.solve.test_search import instance
from tests.auditor.commands.solve.test_solve import COURSES, CYCLE


def brute_force(profile, g, t, u, constraints):
    """The total rank of each stable menu, by size and then in lexicographic order."""
    given = {(each.option, each.good): each.value for each in constraints}
    ballots = [[j for j in ranking if ("exclude", j) not in given] for ranking in profile]
    groups = [each.goods for each in constraints if each.option == "not-both"]
    ranks = {}
    for size in range(min(g, given.get(("max-goods", 0), g)) + 1):
        for menu in combinations(range(1, g + 1), size):
            places = [next((k for k, j in enumerate(b) if j in menu), len(b)) for b in ballots]

            def ok(j, menu=menu, places=places):
                if ("require", j) in given or ("exclude", j) in given:
                    return (j in menu) == (("require", j) in given)
                if j not in menu and any(j in group and group & set(menu) for group in groups):
                    return True
                needs = given.get(("minimum", j), t)
                demand = sum(j in b[: k + 1] for b, k in zip(ballots, places, strict=True))
                return demand >= needs if j in menu else demand < needs + u - t

            if all(map(ok, range(1, g + 1))) and all(len(group & set(menu)) <= 1 for group in groups):
                ranks[frozenset(menu)] = sum(places)
    return ranks


def questions(rounds):
    for seed, (free, best, every, *options) in enumerate(list(product((0, 1), repeat=8)) * rounds):
        chance = random.Random(seed)
        profile, g, t, u = instance(chance.randrange(10**6))
        profile += [tuple(chance.sample(range(1, g + 1), min(g, 2))) for _ in range(chance.randint(0, 6))]
        goods = chance.sample(range(1, g + 1), g)
        sizes = [min(g, chance.choice((2, 2, 3))) for _ in range(chance.randint(1, 3))]
        groups = dict.fromkeys(frozenset(chance.sample(goods, size)) for size in sizes)
        kinds = [
            [Constraint("require", j) for j in goods[1 : chance.randint(2, 3)]],
            [Constraint("exclude", goods[0])],
            [Constraint("minimum", j, chance.randint(1, 6)) for j in chance.sample(goods, min(g, 2))],
            [Constraint("max-goods", value=chance.randint(0, g))],
            [Constraint("not-both", goods=group) for group in groups if len(group) > 1],
        ]
        constraints = tuple(each for kind, on in zip(kinds, options, strict=True) if on for each in kind)
        yield profile, g, t, None if free else u, constraints, bool(best or free), every


def answer_to(profile, g, t, u, constraints, best, every):
    ballots = Ballots(names=tuple(map(str, range(1, g + 1))), profile=Profile.of(profile))
    question = Question(ballots, Constraints(constraints), 1000 if every else 1, best)
    *_, (answer, _) = updates(question, [(t, u)], Budget())
    return answer


def smallest_u(profile, g, t, low, constraints):
    return next(
        (u for u in range(low, len(profile) + t + 9) if brute_force(profile, g, t, u, constraints)), None
    )


def check_advice(answer, profile, g, t, u, constraints):
    def possible(constraints, u=u):
        return bool(brute_force(profile, g, t, u or 99, constraints))

    assert answer.smallest_u == (u and smallest_u(profile, g, t, u, constraints))
    assert set(answer.clash) <= set(constraints) and not possible(answer.clash)
    assert all(possible(set(answer.clash) - {each}) for each in answer.clash)
    # Two contradictions, each among other constraints, are beyond any one change.
    assert answer.changes or answer.smallest_u or any(each.option == "not-both" for each in constraints)
    for each in answer.clash:
        values = sorted(range(1, 30), key=lambda k: abs(k - each.value))
        values = values if each.option in ("minimum", "max-goods") else [None]
        helping = (k for k in values if possible(Constraints(constraints).changed(each, k).each))
        alone = [change.value for change in answer.changes if change.constraint == each and not change.u]
        assert alone == [k for k, _ in zip(helping, [0], strict=False)]
    for change in answer.changes:
        assert possible(Constraints(constraints).changed(change.constraint, change.value).each, change.u or u)


@pytest.mark.slow(keep_one_in=6)
@pytest.mark.parametrize(
    ("method", "rounds"), [("tables", 2), ("blocks", 1), ("search", 1), ("sweep", 1), ("HiGHS", 1), ("z3", 1)]
)
def test_every_combination_against_brute_force(method, rounds, monkeypatch):
    if method != "tables":
        monkeypatch.setattr("auditor.engines.demands.MAX_TABLE_GOODS", 3 * (method == "blocks"))
    if method == "sweep":
        monkeypatch.setattr("auditor.commands.solve.sweep.LONG_RANKING", 0)
        monkeypatch.setattr("auditor.commands.solve.sweep._BATCH_WORDS", 10)
    if method in ("sweep", "HiGHS", "z3"):  # The quick searches would leave the solvers little to find.
        monkeypatch.setattr("auditor.commands.solve.finding.greedy_menu", lambda *_, **__: None)
        monkeypatch.setattr("auditor.commands.solve.finding.annealed_menu", lambda *_: None)
        monkeypatch.setattr("auditor.commands.solve.best.MANY_ENTRIES", 0)
        monkeypatch.setattr("auditor.commands.solve.best.Z3_SECONDS", 0)
        monkeypatch.setattr("auditor.commands.solve.finding.Z3_SECONDS", 0)
    if method == "z3":
        monkeypatch.setattr("auditor.commands.solve.task.MAX_AGENTS_FOR_FLOATS", 0)
    clashes = choices = 0
    for question in questions(rounds):
        profile, g, t, u, constraints, best, every = question
        answer = answer_to(*question)
        assert answer.u == (u or smallest_u(profile, g, t, t, constraints)), question
        ranks = brute_force(profile, g, t, answer.u or 99, constraints)
        assert answer.verdict == ("stable" if ranks else "none"), question
        if not ranks:
            clashes += bool(answer.clash)
            check_advice(answer, profile, g, t, u, constraints)
            continue
        choices += len(set(ranks.values())) > 1
        assert answer.outcome.total_rank == ranks[answer.menus[0]], question
        assert answer.total in (None, len(ranks)), question
        assert answer.optimal or not best, question
        assert not answer.optimal or answer.outcome.total_rank == min(ranks.values()), question
        if every:
            assert (set(answer.menus), answer.total) == (set(ranks), len(ranks)), question
        if best and method == "tables":
            assert answer.menus[0] == min(ranks, key=ranks.get), question
    assert clashes > 10 and choices > 10


def test_the_best_menu_is_that_of_best_stable():
    for seed in range(60):
        profile, g, t, u = instance(seed)
        menu = best_stable(Problem(profile, g=g, t=t, u=u))
        assert answer_to(profile, g, t, u, (), True, False).menus == (() if menu is None else (menu,))


@pytest.mark.parametrize("seed", range(4))
def test_the_solver_agrees_with_the_tables_on_more_goods(seed, monkeypatch):
    limits = (Constraint("max-goods", value=6), Constraint("minimum", 2, 20)) if seed % 2 else ()
    question = (
        university(14, 70 + 9 * seed, 1 + seed // 2, 4),
        14,
        9,
        None if limits else 17,
        limits,
        True,
        0,
    )
    exact = answer_to(*question)
    monkeypatch.setattr("auditor.engines.demands.MAX_TABLE_GOODS", 0)
    monkeypatch.setattr("auditor.commands.solve.best.NEIGHBOURHOOD", 3)
    monkeypatch.setattr("auditor.commands.solve.best.Z3_SECONDS", 0)
    solved = answer_to(*question)
    assert (solved.u, solved.outcome.total_rank, solved.optimal) == (exact.u, exact.outcome.total_rank, True)


@pytest.mark.parametrize(("n", "t", "u"), [(64, 9, None), (150, 22, 27), (129, 30, None)])
def test_the_sweep_agrees_with_the_tables_on_complete_ballots(n, t, u, monkeypatch):
    chance = random.Random(n)
    question = [tuple(chance.sample(range(1, 13), 12)) for _ in range(n)], 12, t, u, (), True, True
    exact = answer_to(*question)
    monkeypatch.setattr("auditor.engines.demands.MAX_TABLE_GOODS", 0)
    monkeypatch.setattr("auditor.commands.solve.sweep.LONG_RANKING", 0)
    swept = answer_to(*question)
    assert (swept.u, swept.outcome.total_rank, swept.optimal) == (exact.u, exact.outcome.total_rank, True)
    assert set(swept.menus) == set(exact.menus) and "sweep" in swept.method


def test_short_lists_always_have_a_stable_menu():
    for seed in range(150):
        profile, g, t, _ = instance(seed)
        packed = PackedProfile.of(g, Profile.of(profile).runs)
        minimum = Constraints((Constraint("minimum", 1, seed % 5 + 1),))
        u = Planner(packed, Constraints(), Budget()).safe_u(t)
        assert u == max(1, *map(len, profile)) * (t - 1) + 1
        assert greedy_menu(Task(packed, np.full(g, t), np.full(g, u), g), Budget()) in brute_force(
            profile, g, t, u, ()
        )
        assert brute_force(profile, g, t, Planner(packed, minimum, Budget()).safe_u(t), minimum.each)
    assert not brute_force([(1, 2), (2, 3), (3, 1)], 3, 2, 2, ()), (
        "for two choices and t = 2, u = 3 is needed"
    )


def words(result):
    return " ".join(str(result).split())


def test_a_time_out_keeps_the_best_menu_so_far():
    def progress(step):
        if step.label.startswith("Total rank"):
            raise OutOfTime("the time limit was reached")

    profile = university(60, 900, 1)
    result = solve(profile, t=25, u=49, best=True, progress=progress)
    (answer,) = result.to_json()["results"]
    assert (answer["verdict"], answer["optimal"]) == ("stable", False)
    assert 0 < answer["rank_bound"] < answer["outcome"]["total_rank"]
    assert Problem(profile, g=60, t=25, u=49).is_stable(result.answers[0].menus[0])
    assert "the time limit was reached" in words(result) and "so the best is at most" in words(result)


def test_the_opening_says_why_each_good_was_dropped():
    text = words(solve(COURSES, t=5, u=9, best=True, exclude="Economics", class_lists=True))
    assert "Economics was excluded" in text and "Class list for Algorithms" in text
    text = words(solve(COURSES, t=5, u=9))
    assert "2 (8%) get nothing, because nothing that they ranked runs: s12 and s15" in text
    assert "Economics would be taken by 4 people, and needs 5" in text
    assert "Drama would be taken by 8 people. It could run as well" in text
    assert "but at most 2 may run" in words(solve(COURSES, t=5, max_goods=2))
    text = words(solve([(1,), (1,), (2, 1), (2, 1), (2,)], t=3, u=4))
    assert "2 would be taken by 3 people, but then 1 would keep only 2 of the 3 that it needs" in text


def test_the_command_line(cli, tmp_path):
    options = ["--require", "economics", "--exclude", "Drama", "--minimum", "Biology = 3", "--max-goods", 3]
    run = cli("solve", COURSES, "-t", 5, *options, "--assignments", "out.csv", "--json")
    profile = read_ballots(COURSES).profile.rankings()
    given = [Constraint("require", 5), Constraint("exclude", 4), Constraint("minimum", 2, 3)]
    given.append(Constraint("max-goods", value=3))
    (answer,) = run.json["results"]
    assert (run.code, answer["optimal"], answer["u"]) == (0, True, smallest_u(profile, 5, 5, 5, given))
    assert answer["outcome"]["total_rank"] == min(brute_force(profile, 5, 5, answer["u"], given).values())
    rows = (tmp_path / "out.csv").read_text("utf-8-sig").splitlines()
    assert sum(row.endswith(",1") for row in rows) == answer["outcome"]["choices"][0]


def test_two_goods_that_cannot_both_run(cli):
    run = cli("solve", COURSES, "-t", 5, "--not-both", "algo, bio", "--not-both", "cer,drama", "--json")
    given = [Constraint("not-both", goods=frozenset(pair)) for pair in ((1, 2), (3, 4))]
    (answer,) = run.json["results"]
    ranks = brute_force(read_ballots(COURSES).profile.rankings(), 5, 5, answer["u"], given)
    assert (run.code, answer["optimal"], answer["outcome"]["total_rank"]) == (0, True, min(ranks.values()))
    assert run.json["constraints"][0] == {"option": "not-both", "goods": ["Algorithms", "Biology"]}
    (biology,) = (each for each in answer["outcome"]["dropped"] if each["good"] == "Biology")
    assert (biology["cause"], biology["rival"]) == ("shut-out", "Algorithms") and biology["lobby"] >= answer[
        "u"
    ]
    assert (
        all(each["ok"] for each in answer["outcome"]["goods"]) and answer["outcome"]["goods"][1]["shut_out"]
    )


def test_the_report_explains_rivals():
    assert "but it and Algorithms cannot both run" in words(solve(COURSES, t=5, not_both="algo, bio"))
    judged = solve(COURSES, t=5, u=9, menu="algo, bio", not_both=[["algo", 2]])
    assert judged.verdict == "unstable" and "Algorithms and Biology may not both be offered" in words(judged)
    clash = solve(COURSES, t=5, require="algo, bio", not_both="algo, bio, drama")
    assert clash.verdict == "none" and "Let Algorithms, Biology and Drama run together." in words(clash)
    judged = solve(COURSES, t=5, u=20, menu="algo", require="bio", not_both="algo, bio")
    assert judged.verdict == "unstable" and "Biology is left out, but is required" in words(judged)


NAMES = ("Art", "Art History", "Martial Arts", "Sex, Lies and Video", "CHEM 101: Réactions", "情報科学入門")


@pytest.mark.parametrize(
    ("text", "goods"),
    [
        ("art", {1}),
        ("hist,MARTIAL", {2, 3}),
        ("sex, lies", {4}),
        ("lies, 101, art", {1, 4, 5}),
        ("{re\u0301act, 科学,}", {5, 6}),
    ],
)
def test_a_part_of_a_name_will_do(text, goods):
    ballots = Ballots(names=NAMES, profile=Profile.of([(1,)]))
    assert goods_named(text, ballots) == goods
    assert constraints_of(ballots, None, None, f"{text}=4", None, None).minimums == dict.fromkeys(goods, 4)
    with pytest.raises(InputError, match="'ar' fits 3 goods: 'Art', 'Art History', 'Martial Arts'"):
        goods_named(f"{text.strip('{}')}, ar", ballots)


def test_a_clash_is_named():
    result = solve(COURSES, t=5, require="Drama, Economics", max_goods=1, exclude="Biology")
    assert (result.exit_code, result.to_json()["results"][0]["u"]) == (1, None)
    assert "These clash: Drama must run; Economics must run; At most 1 option may run." in words(result)
    assert "Allow 2 options" in words(result)


def test_a_menu_is_judged_under_the_constraints():
    result = solve(COURSES, t=5, u=20, menu="Algorithms, Biology", require="Drama", max_goods=1)
    assert result.verdict == "unstable" and result.answers[0].alternative == {4}
    assert "Drama is left out, but is required" in words(result) and "may have 1" in words(result)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"require": [1], "exclude": [1]}, "both required and excluded"),
        ({"require": "7"}, "good"),
        ({"minimum": "1"}, "such as Chemistry=12"),
        ({"minimum": 3}, "such as Chemistry=12"),
        ({"minimum": {1: 0}}, "at least 1"),
        ({"minimum": ["1=2", "1=3"]}, "two minimums"),
        ({"not_both": "1"}, "two goods or more"),
        ({"not_both": ["1", "2"]}, "two goods or more"),
        ({"not_both": [(2, 2)]}, "two goods or more"),
        ({"not_both": 3}, "two goods or more"),
        ({"max_goods": -1}, "at least 0"),
        ({"best": True, "menu": [1]}, "does not go with"),
        ({"class_lists": True, "u": "2..3"}, "one t and one u"),
    ],
)
def test_bad_constraints(options, cause):
    with pytest.raises(InputError, match=cause):
        solve(CYCLE, t=2, **options)


def test_an_untrusted_mechanism_gets_its_own_words():
    result = solve(CYCLE, t=2, u=3, mechanism=lambda problem: {1} if random.random() < 2 else None)
    assert result.verdict == "inconclusive" and "more stable menus" not in words(result)
    assert "another run of the mechanism could choose a different one" in words(result)
