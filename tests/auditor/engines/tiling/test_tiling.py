import copy
import json
import operator
import pickle
import random
from pathlib import Path

import numpy as np
import pytest

from auditor import InputError, Problem, audit, diff, relation, spec, where
from auditor.engines.prover import checking
from auditor.engines.prover.subject import Options
from auditor.engines.tiling import arithmetic, covering, engine
from auditor.engines.tiling.tiles import value_of
from auditor.model.problem import problem_of
from auditor.model.profile import Case, Profile
from auditor.model.region import Region
from auditor.model.scope import Scope, Span
from auditor.plugins.loaded import LoadedMechanism
from auditor.runtime.budget import Budget
from tests.auditor.engines.tiling.zoo import TRAPS


@spec
def quiet(terms, menu):
    return not menu


def alarm_of(name, wrong):
    function = TRAPS[name][0]

    def alarm(problem):
        return {1} if function(problem.first_choices(1), problem.first_choices(2), wrong) else set()

    return alarm


def tiles_of(mechanism, scope):
    return covering.cover(LoadedMechanism.of(mechanism), scope, Budget.of(60))


def claimed(tiling, problem):
    """The one tile of a problem, or None beyond the limit."""
    [tile] = [x for x in tiling.tiles if all(value_of(each, problem) >= 0 for each in x.conditions)]
    return tile if all(getattr(problem, name) <= tiling.limit for name in tiling.limited) else None


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("name", TRAPS)
def test_no_tile_hides_a_trap_and_its_twin_is_proved(name):
    _, x, y = TRAPS[name]
    scope, problem = Scope(2, t=Span(1, 1), u=Span(1, 1)), Problem({(1, 2): x, (2, 1): y}, g=2, t=1, u=1)
    assert alarm_of(name, True)(problem) == {1}
    tile = claimed(tiles_of(alarm_of(name, True), scope), problem)
    assert tile is None or tile.gap or tile.menu == {1}
    assert {(x.gap, x.menu) for x in tiles_of(alarm_of(name, False), scope).tiles} == {(None, frozenset())}


def audit_trap(name, wrong=True, **options):
    return audit(alarm_of(name, wrong), g=2, t=1, u=1, specs=quiet, **{"engine": "tiling", **options})[
        "quiet"
    ]


def test_verdicts_on_traps():
    witness = audit_trap("rare_value").witness
    assert (witness.n, witness.minimal) == (4001, True)
    escaped = audit_trap("key_of_a_dict")
    assert (escaped.verdict, escaped.covered) == ("inconclusive", None)
    assert "zoo.py, line" in escaped.reason and "as a key" in escaped.reason
    assert audit_trap("key_of_a_dict", n="1..9").verdict == "holds"


@pytest.mark.parametrize("name", ["beyond_floats", "wraps_at_64_bits"])
def test_a_proof_stops_before_a_number_can_round_or_wrap(name):
    result = audit_trap(name)
    assert result.verdict == "holds" and 10**12 <= result.scope.n.high < 2**53 and result.notes
    assert audit_trap(name, n=f"1..{2**63}").verdict == "inconclusive"
    assert audit_trap(name, wrong=False).scope.n.high is None


def test_a_threshold_that_is_stored_in_an_array_is_limited_too():
    def rule(p):
        row = np.array([p.n])
        row[0] = p.u
        return set()

    assert tiles_of(rule, Scope(2)).limited == ("n", "u")


@pytest.mark.parametrize(
    ("test", "has_gap"),
    [
        (operator.is_, True),
        (lambda x, y: (type(x) is int) * x == 4001, True),
        (lambda x, y, kind=type: (kind(x) == kind(1)) * x == 4001, True),
        (operator.eq, False),
    ],
)
def test_type_and_identity_give_no_proof(test, has_gap):
    tiles = tiles_of(lambda p: [1] if test(p.first_choices(1), p.first_choices(2)) else [], Scope(2)).tiles
    assert {bool(tile.gap) for tile in tiles} == {has_gap}


@pytest.mark.parametrize(
    ("test", "name"),
    [
        (lambda votes: (votes / 4).astype(votes.dtype).sum() >= 5, "dtype"),
        (lambda votes: votes.tobytes() == votes[::-1].tobytes(), "tobytes"),
        (lambda votes: np.min_scalar_type(votes[0]) == np.int8, "min_scalar_type"),
        (lambda votes: np.flip(votes // 4).sum() >= 5, None),
    ],
)
def test_what_depends_on_how_numpy_stores_a_count_gives_no_proof(test, name):
    tiles = tiles_of(lambda p: [1] * bool(test(np.array([p.n, p.first_choices(1)]))), Scope(2)).tiles
    assert all(tile.gap for tile in tiles) if name else not any(tile.gap for tile in tiles)


@pytest.mark.parametrize("again", [copy.copy, copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))])
def test_a_copy_of_the_problem_does_not_read_the_rankings_unseen(again):
    scope = Scope(2, Span(1, 20))
    assert all(x.gap for x in tiles_of(lambda p: [1] * (len(again(p).rankings) == 7), scope).tiles)


@pytest.mark.parametrize("read", [lambda p: Problem.count(p, (1, 2)), lambda p: Problem.n.fget(p)])
def test_the_class_gives_no_plain_number_unseen(read):
    assert all(x.gap for x in tiles_of(lambda p: [1] * (read(p) == 4321), Scope(2)).tiles)
    assert not any(x.gap for x in tiles_of(lambda p: [1] * (p.count((1, 2)) == 4321), Scope(2)).tiles)


def test_a_deep_copy_of_the_problem_is_followed():
    tiles = tiles_of(lambda p: [1] * (copy.deepcopy(p).n == 7), Scope(2)).tiles
    assert {(x.gap, x.menu) for x in tiles} == {(None, frozenset()), (None, frozenset({1}))}


@pytest.mark.parametrize("name", ["veto", "popular", "greedy-repair"])
def test_a_short_condition_for_each_good_gives_the_menus_of_plain_calls(name, monkeypatch):
    monkeypatch.setattr(engine, "MANY_TILES", 0)
    monkeypatch.setattr(engine, "_union", None)
    mechanism, draw = LoadedMechanism.of(name), random.Random(0)
    scope = Scope(3, t=Span(3, 3), u=Span(7, 7))
    tiled = engine.Tiled(mechanism, scope, 0, Options(None, False, True), Budget.of(60)).translation
    for _ in range(100):
        case = Case(3, 3, 7, Profile((scope.rankings.sample(draw), draw.randint(1, 4)) for _ in range(4)))
        at = checking._on_case(case, tiled.problem)
        assert [menu for test, menu in tiled.menus if at(test)] == [mechanism.call(case)]


def test_plain_calls_catch_a_fault_in_the_stand_ins(monkeypatch):
    honest = arithmetic.compare
    monkeypatch.setattr(arithmetic, "compare", lambda *given, **more: not honest(*given, **more))
    assert all(tile.gap for tile in tiles_of("majority", Scope(2, t=Span(1, 1), u=Span(1, 1))).tiles[1:])


def random_rule(seed):
    """Two random expressions of the counts, and their comparison."""
    draw = random.Random(seed)

    def number(depth):
        if not depth:
            return draw.choice(["p.first_choices(1)", "p.count((2, 1))", "p.n", "p.t"])
        constant = draw.choice(["2", "3", "-4", "0.5", "0.1", "Fraction(2, 3)"])
        forms = ["({a} + {b})", "({a} - {b})", "({a} * {c})", "({a} / {c})", "({a} // {c})", "({a} % {c})"]
        forms += ["({c} - {a})", "abs({a})", "max({a}, {c})", "math.ceil({a})", "({a} / p.n)", "-{a}"]
        return draw.choice(forms).format(a=number(depth - 1), b=number(depth - 1), c=constant)

    test = f"{number(2)} {draw.choice(['<', '<=', '==', '!=', '>='])} {number(draw.randint(0, 2))}"
    names = {}
    exec(f"import math\nfrom fractions import Fraction\ndef rule(p): return [1] if {test} else []", names)
    return names["rule"]


def test_random_arithmetic_agrees_with_plain_calls(monkeypatch):
    monkeypatch.setattr(covering, "check", lambda *_: None)  # The tiles must be right without that help.
    draw, compared = random.Random(0), 0
    for seed in range(40):
        tiling = tiles_of(rule := random_rule(seed), Scope(2, u=Span(1, 1)))
        for top in [12] * 40 + [max(1, tiling.limit // 2)] * 5:
            counts = {(1, 2): draw.randint(0, top), (2, 1): draw.randint(1, top)}
            problem = Problem(counts, g=2, t=draw.randint(1, top), u=1)
            if (tile := claimed(tiling, problem)) and not tile.gap:
                assert tile.menu == set(rule(problem)), (seed, problem)
                compared += 1
    assert compared > 1000


@pytest.mark.parametrize(("name", "g", "domain"), [("quorum", 2, "truncated"), ("veto", 3, "complete")])
def test_the_tiles_partition_the_scope(name, g, domain):
    scope, draw = Scope(g, region=Region.parse("u >= 2*t - 1"), preferences=domain), random.Random(0)
    tiling, rule = tiles_of(name, scope), LoadedMechanism.of(name)
    assert not tiling.limited
    for _ in range(100):
        runs = [(scope.rankings.sample(draw), draw.randint(1, 4)) for _ in range(draw.randint(1, 5))]
        case = Case(g, t := draw.randint(1, 5), 2 * t + draw.randint(-1, 3), Profile(runs))
        assert claimed(tiling, problem_of(case)).menu == rule.call(case)


@relation("raise-t")
def shrinks(before, after):
    return after <= before


@pytest.mark.slow(keep_one_in=4)
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("majority", {"specs": "all"}),
        (
            "quorum",
            {"specs": ["stability", "strategyproofness", "participation", "reinforcement"], "n": "3.."},
        ),
        ("veto", {"specs": ["stability", "strategyproofness", "monotonicity", "neutrality"]}),
        ("popular", {"g": 3, "specs": ["stability", "feasibility", shrinks], "preferences": "single-peaked"}),
        ("largest-stable", {"g": 2, "preferences": "truncated"}),
    ],
)
def test_both_provers_give_one_answer(name, options):
    for result in audit(name, engine="both", **options).results:
        assert result.engine == "both" and not result.notes, result
        assert result.verdict == "holds" or result.witness.minimal


def test_both_reports_a_disagreement(monkeypatch):
    from auditor.engines import auto

    def credulous(job, _):
        return [job.result(each, "holds", "tiling") for each in job.specs]

    monkeypatch.setattr(auto, "prove_by_tiles", credulous)
    result = audit_trap("rare_value", engine="both")
    assert (result.verdict, result.engine) == ("violated", "z3") and "disagree" in result.notes[0]


def test_a_mechanism_that_reads_the_order_has_no_second_opinion():
    result = audit("dictator", g=2, specs="feasibility", engine="both")["feasibility"]
    assert (result.verdict, result.engine) == ("holds", "z3") and "reads `rankings`" in result.notes[0]
    assert audit("dictator", g=2, specs="anonymity", engine="tiling").exit_code == 3


def test_a_failure_is_found_and_shrunk():
    def divides(problem):
        return [1] if 1 // (problem.first_choices(1) != 70) else []

    failure = audit(divides, g=2, t=1, u=1, specs="anonymity", engine="tiling")["anonymity"].failure
    assert (failure.kind, failure.case.profile.n) == ("raised", 70)


def by_graph(problem):
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(problem.goods)
    graph.add_edge(*((1, 2) if problem.demand(1, [2]) >= problem.demand(2, [1]) else (2, 1)))
    return {next(nx.topological_sort(graph))} if problem.n >= problem.t else set()


def by_hand(problem):
    return {1 if 2 * problem.first_choices(1) >= problem.n else 2} if problem.n >= problem.t else set()


def test_the_default_engine_turns_to_tiling_in_audit_where_and_diff():
    result = audit(by_graph, g=2, specs="strategyproofness")["strategyproofness"]
    assert (result.verdict, result.engine) == ("holds", "tiling")
    assert where(by_graph, g=2, specs="feasibility", t="1..2", u="1..2").proved
    compared = diff(by_graph, by_hand, g=2)
    assert (compared.verdict, compared.engine) == ("same", "tiling") and "is proved" in str(compared)
    assert diff(by_graph, "majority", engine="tiling").witness.minimal
    with pytest.raises(InputError, match="engine"):
        where(by_hand, g=2, engine="random")


def test_the_json_fits_the_schema():
    jsonschema = pytest.importorskip("jsonschema")
    schema = json.loads((Path(__file__).parents[4] / "docs" / "report.schema.json").read_text())
    jsonschema.validate(audit("majority", engine="tiling").to_json(), schema)
