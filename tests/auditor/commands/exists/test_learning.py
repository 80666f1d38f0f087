"""The search with learned inequalities, against z3, the plain definitions and another checker."""

import random
import re
from fractions import Fraction
from itertools import permutations

import pytest
from pysat.solvers import Solver

from auditor import InputError, exists
from auditor.model.preferences import Listed, ranking_set
from auditor.model.scope import Scope
from auditor.runtime.budget import Budget, OutOfTime
from auditor.runtime.checkpoint import Checkpoint
from auditor.runtime.pool import Workers
from auditor.symbolic import learning
from auditor.symbolic.duality import Explainer
from auditor.symbolic.existence import Counterexamples
from auditor.symbolic.floors import Floor
from auditor.symbolic.inequalities import Inequality
from auditor.symbolic.lattice import no_symmetry
from auditor.symbolic.learner import Learner
from auditor.symbolic.learning import Learning, inequalities_for
from auditor.symbolic.solver import QueryRunner
from tests import naive
from tests.auditor.commands.exists.test_soundness import truth
from tests.auditor.commands.synthesize.oracle import read_dimacs, refutes

LISTED = Listed.of("some.soi", 4, [(1, 2), (2, 3, 4), (3, 1), (4,), (4, 2, 1, 3), (2, 1)])
DOMAINS = ["complete", "truncated", "top-2", "single-peaked", LISTED]
ABOVE_TWO = Floor(Fraction(2), strict=True)


def true_of_each(inequality, rankings):
    def total(terms, ranking):
        return sum(weight * naive.demand([ranking], j, menu) for weight, j, menu in terms)

    return all(total(inequality.lobbies, each) <= total(inequality.users, each) for each in rankings)


def search(g, floor=ABOVE_TWO, preferences="truncated", gap=None, jobs=1, store=None):
    return Learning(Learner(ranking_set(g, preferences), gap, floor), Workers.of(jobs=jobs), store)


def finished(learning):
    list(learning.run(""))
    return learning


@pytest.mark.parametrize("preferences", DOMAINS)
def test_the_exact_check_agrees_with_trying_every_ranking(preferences):
    draw, domain, answers = random.Random(1), ranking_set(4, preferences), []
    rankings = naive.rankings(4, list(domain) if preferences is LISTED else preferences)

    def terms(count):
        goods = (draw.sample(range(1, 5), draw.randint(1, 4)) for _ in range(count))
        return tuple((draw.randint(1, 3), j, frozenset(menu)) for j, *menu in goods)

    for _ in range(200):
        inequality = Inequality(terms(draw.randint(1, 2)), terms(draw.randint(2, 5)))
        answers.append(inequality.holds_for(domain))
        assert answers[-1] == true_of_each(inequality, rankings)
    assert 20 < sum(answers) < 180


@pytest.mark.parametrize(("preferences", "gap"), [*((each, None) for each in DOMAINS), ("truncated", 1)])
def test_the_search_agrees_with_z3_on_each_side_of_the_boundaries(preferences, gap):
    g = 4 if preferences is LISTED else 5
    scope, flows = Scope(g, preferences=preferences), Counterexamples(no_symmetry(g), preferences, gap)
    proved = set()
    for ratio in map(Fraction, ("1", "3/2", "2")):
        for floor in (Floor(ratio, strict=False), Floor(ratio, strict=True)):
            proof = finished(search(g, floor, preferences, gap)).proof
            assert (proof is None) == flows.exist_over_the_reals(scope, floor, QueryRunner(Budget()))
            assert all(true_of_each(each, scope.rankings) for each in proof or ())
            proved.add(proof is not None)
    assert proved == {True, False}


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize(("strict", "admitted"), [(False, True), (True, False)])
def test_the_clauses_for_seven_goods_admit_the_papers_counterexample_just_up_to_its_ratio(strict, admitted):
    case = exists(g=7, region="11*u >= 23*(t - 1)", preferences="truncated").witness
    assert Fraction(case.u, case.t - 1) == Fraction(23, 11)
    learner = search(7, Floor(Fraction(23, 11), strict)).learner
    values = truth(learner.lattice, case.profile.rankings(), case.t, case.u)
    found = learner._explainer.explain([atom for atom in values[2:] if atom > 0])
    assert (found is None) == admitted and (admitted or learner.accepts(found))
    holds = dict(zip(learner.lattice.edges, zip(values[2::2], values[3::2], strict=True), strict=True))

    def renamed(to):
        for place, (menu, j) in enumerate(learner.lattice.edges):
            low, high = holds[frozenset(to[k - 1] for k in menu), to[j - 1]]
            yield from (abs(values[2 + 2 * place + k]) * (v // abs(v)) for k, v in enumerate((low, high)))

    with Solver(bootstrap_with=learner.formula([*learner.head_start, *filter(None, [found])])) as solver:
        # The profile is cyclic, so good 1 may keep its name.
        renamings = ((1, *rest) for rest in permutations(range(2, 8)))
        assert any(solver.solve(list(renamed(each))) for each in renamings) == admitted


@pytest.mark.parametrize(
    "wrong",
    [
        Inequality(((1, 1, frozenset()),), ((1, 1, frozenset({2})),)),
        Inequality(((1, 1, frozenset()),), ((3, 1, frozenset()),)),
        Inequality(((1, 1, frozenset()), (-2, 2, frozenset())), ((1, 1, frozenset()),)),
    ],
    ids=["false", "true but not broken above the floor", "a negative weight"],
)
def test_a_wrong_suggestion_is_never_used(wrong, monkeypatch):
    monkeypatch.setattr(Explainer, "explain", lambda *_: wrong)
    done = finished(search(6))
    assert (done.proof, done.inequalities) == (None, ())


def test_z3_decides_when_floats_find_no_inequality(monkeypatch):
    monkeypatch.setattr(Explainer, "explain", lambda *_: None)
    result = exists(g=6)
    assert result.verdict == "holds" and "z3" in result.proof and result.floor is None


def test_seven_goods_have_a_stable_menu_above_three():
    result = exists(g=7, region="u > 3*(t - 1)", preferences="truncated")
    assert (result.verdict, result.floor) == ("holds", Floor(Fraction(3), strict=True))
    some = random.Random(2).sample(naive.rankings(7, "truncated"), 200)
    assert result.inequalities and all(true_of_each(each, some) for each in result.inequalities)


def test_a_model_becomes_a_counterexample_that_is_not_called_minimal(monkeypatch):
    monkeypatch.setattr("auditor.commands.exists.search.cyclic", lambda _: no_symmetry(7))
    witness = exists(g=7, region="u >= t", preferences="truncated").witness
    assert not witness.minimal and not naive.stable_menus(witness.profile.rankings(), 7, witness.t, witness.u)


def test_the_search_heeds_the_budget():
    with pytest.raises(OutOfTime):
        inequalities_for(Scope(6), ABOVE_TWO, Budget(deadline=0))


@pytest.fixture
def small_cubes(monkeypatch):
    monkeypatch.setattr(learning, "_EFFORT", 30)
    monkeypatch.setattr(learning, "_EFFORT_WHILE_IDLE", 30)


@pytest.mark.parametrize("jobs", [1, 2])
def test_cubes_cover_the_whole_search(jobs, small_cubes):
    proof = search(6, jobs=jobs)
    assert len(list(proof.run(""))) > 4
    with Solver(bootstrap_with=proof.learner.formula(proof.proof)) as solver:
        assert not solver.solve()
    assert finished(search(6, Floor(Fraction(2), strict=False), jobs=jobs)).atoms


def test_a_search_resumes_where_it_stopped(tmp_path, small_cubes):
    store = Checkpoint.open(tmp_path, {})
    assert any("refuted: 3," in step.label for step in search(6, store=store).run(""))
    resumed = search(6, store=store)
    assert resumed.resume() and resumed.proof is None
    assert re.search("refuted: [34],", next(resumed.run("")).label) and finished(resumed).proof
    assert not search(6, Floor(Fraction(2), strict=False), store=store).resume()


@pytest.mark.parametrize(
    "change", [{"formula": "of another release"}, {"inequalities": [[[[1, 1, []]], [[1, 1, [2]]]]]}]
)
def test_refuted_cubes_count_only_with_the_same_clauses_and_true_inequalities(tmp_path, change):
    store = Checkpoint.open(tmp_path, {})
    finished(search(6, store=store))
    store.put("above-2-1", store.get("above-2-1") | change)
    resumed = search(6, store=store)
    assert resumed.resume() and resumed.proof is None


def test_a_checkpoint_serves_any_region_but_only_its_own_domain(tmp_path):
    assert exists(g=4, checkpoint=tmp_path).notices == ()
    assert "from the checkpoint" in exists(g=4, region="u > 2*(t - 1)", checkpoint=tmp_path).notices[0]
    assert exists(g=4, region="u >= 2*(t - 1)", checkpoint=tmp_path).verdict == "violated"
    assert "not used" in exists(g=4, symmetry="cyclic", checkpoint=tmp_path).notices[0]
    for other in ({"g": 5}, {"g": 4, "gap": 1}, {"g": 4, "preferences": "truncated"}):
        with pytest.raises(InputError, match="another run"):
            exists(**other, checkpoint=tmp_path)


def test_the_report_prints_the_learned_inequalities():
    result = exists(g=6, preferences="truncated")
    [inequality] = result.inequalities
    assert str(inequality) in " ".join(str(result).split())
    [stored] = result.to_json()["inequalities"]
    assert true_of_each(Inequality(**stored), naive.rankings(6, "truncated"))


def test_the_report_says_what_the_solver_ruled_out(tmp_path):
    assert "Why some menu is stable when u/(t − 1) > 2" in str(exists(g=3))
    assert "Why there is no (0, 1)-gap when u/(t − 1) > 1" in str(exists(g=3, gap=0, region="u >= t"))
    result = exists(g=3, n=2, t=2, u=2, maximize=True, dimacs=tmp_path / "f.cnf")
    assert "only counterexamples with u/(t − 1) > 2" in result.notices[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [["-g", 5], ["-g", 4, "--preferences", "single-peaked", "--region", "u >= t"]]
)
def test_another_checker_accepts_the_refutation(cli, tmp_path, options):
    run = cli("exists", *options, "--dimacs", "f.cnf", "--drat", "f.drat")
    assert run.code == 0 and "Wrote the DRAT proof to f.drat" in run.text
    clauses, proof = read_dimacs((tmp_path / "f.cnf").read_text("utf-8")), (tmp_path / "f.drat").read_text()
    assert refutes(clauses, proof) and not refutes(clauses[1:], proof)


@pytest.mark.parametrize(
    ("options", "option", "reason"),
    [
        ({"region": "u >= t"}, "dimacs", "no SAT solver has refuted"),
        ({"t": 1}, "drat", "no SAT solver has refuted"),
        ({"symmetry": "cyclic"}, "emit_lean", "inconclusive"),
    ],
)
def test_a_file_that_cannot_be_made_is_not_written(tmp_path, options, option, reason):
    result = exists(g=3, **options, **{option: tmp_path / "file"})
    assert reason in result.notices[0] and not result.files and not (tmp_path / "file").exists()
