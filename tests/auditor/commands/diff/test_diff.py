"""`diff` against a comparison of the plain functions on every small profile."""

from itertools import product

import pytest

from auditor import InputError, Problem, diff, load_mechanism
from tests import naive


def popular(problem):
    return {j for j in problem.goods if problem.first_choices(j) >= problem.t}


def popular_again(problem):
    for j in reversed(problem.goods):
        if not problem.demand(j, problem.goods) < problem.t:
            yield j


@pytest.mark.parametrize("preferences", ["complete", "top-2", "single-peaked"])
@pytest.mark.parametrize("names", [("largest-stable", "greedy"), ("dictator", "smallest-stable")])
def test_the_smallest_difference_is_the_oracles(names, preferences):
    def menus(profile):
        answers = (load_mechanism(name)(Problem(profile, g=3, t=2, u=3)) for name in names)
        return [None if answer is None else set(answer) for answer in answers]

    profiles = (
        profile for n in (1, 2, 3, 4) for profile in product(naive.rankings(3, preferences), repeat=n)
    )
    first = next(profile for profile in profiles if menus(profile)[0] != menus(profile)[1])
    result = diff(*names, g=3, n="1..4", t=2, u=3, preferences=preferences)
    found = result.witness
    profile = found.case.profile.rankings()
    assert (result.verdict, result.exit_code, len(profile), found.minimal) == (
        "different",
        1,
        len(first),
        True,
    )
    assert [found.menu, found.other_menu] == menus(profile)
    changes = [
        naive.value(ranking, found.other_menu) - naive.value(ranking, found.menu) for ranking in profile
    ]
    assert (found.gain, found.lose) == (sum(x > 0 for x in changes), sum(x < 0 for x in changes))


def test_two_ways_of_writing_one_rule():
    result = diff(popular, popular_again, g=3)
    assert (result.verdict, result.exit_code, result.scope.n.bounded) == ("same", 0, False)


def test_a_difference_that_first_appears_at_5000_agents(cli, tmp_path):
    (tmp_path / "rules.py").write_text(
        "def old(problem):\n    return {1}\n"
        "def new(problem):\n    return {2} if problem.n >= 5000 and problem.count((2, 1)) == 7 else {1}\n"
    )
    run = cli("diff", "rules.py:old", "rules.py:new", "-g", 2, "--json")
    assert (run.code, run.json["verdict"]) == (1, "different")
    expected = {"n": 5000, "minimal": True, "menu": [1], "other_menu": [2], "gain": 7, "lose": 4993}
    assert expected.items() <= run.json["witness"].items()


def test_a_file_limits_the_rankings_and_names_the_goods(tmp_path):
    def with_jam(problem):
        return popular(problem) | ({3} if problem.first_choices(3) else set())

    file = tmp_path / "ballots.txt"
    file.write_text("Bread > Cake > Jam\nCake > Jam > Bread\n")
    assert diff(popular, with_jam, preferences=file, n="1..3", t=2, u=3).verdict == "same"
    file.write_text("Bread > Cake > Jam\nJam > Cake > Bread\n")
    assert "{Jam}" in str(diff(popular, with_jam, preferences=file, n="1..3", t=2, u=3))


def test_no_menu_is_not_the_empty_menu():
    found = diff(lambda problem: None, lambda problem: [], g=2).witness
    assert (found.menu, found.other_menu) == (None, set())


def raises(problem):
    return {1 + 0 // (problem.n - 700)}


def not_a_menu(problem):
    return {True} if problem.n == 700 else {1}


@pytest.mark.parametrize("faulty", [raises, not_a_menu])
@pytest.mark.parametrize("order", [1, -1])
def test_a_failure_names_the_mechanism_that_failed(faulty, order):
    result = diff(*[faulty, lambda problem: {1}][::order], g=2, n="699..700", t=1, u=1)
    assert (result.verdict, result.exit_code, result.failure.case.profile.n) == ("error", 1, 700)
    assert faulty.__name__ in result.failed.replace("-", "_") and result.failed in str(result)


@pytest.mark.parametrize("order", [1, -1])
def test_both_mechanisms_must_be_trusted(order):
    calls = []

    def remembers(problem):
        calls.append(problem.n)
        return popular(problem) if len(calls) < 10**9 else {1}

    result = diff(*[popular, remembers][::order], g=2, n="1..3", t=1, u=1)
    assert (result.verdict, result.exit_code) == ("inconclusive", 3) and "calls" in result.reason


def test_the_number_of_goods_is_one_that_both_declare():
    assert diff("popular", "majority", n=1, t=1, u=1).scope.g == 2
    with pytest.raises(InputError, match="no number of goods in common"):
        diff("majority", "structured")
