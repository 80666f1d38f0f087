import time

import pytest

import auditor
from auditor import InputError, mechanism, reduce
from auditor.engines.job import Job
from auditor.engines.reduction.construction import shortcut, smallest_slice, unavoidable_note
from auditor.model.region import Region
from auditor.model.scope import Scope, Span
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.registry import load_spec
from auditor.runtime.budget import Budget
from auditor.runtime.sandbox import Sandbox


def verdicts(result):
    return [str(each.verdict) for each in result.results]


def text(result):
    return " ".join(str(result).split())


def test_a_small_slice_is_checked_in_full():
    result = reduce("smallest-stable", g=3, t=2)
    assert verdicts(result) == ["holds", "holds", "violated"]
    assert result["stability"].profiles == 56
    assert "so this holds on every profile" in text(result)


def test_a_sample_never_holds():
    result = reduce("best-stable", g=6, t=25)
    assert verdicts(result) == ["inconclusive", "inconclusive", "violated"]
    witness = result["strategyproofness"].witness
    assert (witness.n, witness.t, witness.u, witness.minimal) == (49, 25, 49, False)
    assert "unanimous where it was tried" in text(result)


@pytest.mark.parametrize(("t", "others", "proved"), [(2, "holds", True), (25, "inconclusive", False)])
def test_a_dictator_is_proved_only_by_enumeration(t, others, proved):
    result = reduce("dictator", g=3, t=t)
    assert verdicts(result) == [others, "violated", others]
    assert (result.findings.dictator.agent, result.findings.dictator.proved) == (1, proved)
    assert ("evidence and not proof" in text(result)) != proved


def test_enumeration_unmasks_a_dictator_with_one_exception():
    odd = ((3, 2, 1), (1, 3, 2), (2, 3, 1), (1, 2, 3), (2, 1, 3))
    result = reduce(lambda problem: {problem.rankings[problem.rankings == odd][0]}, g=3, t=3)
    assert verdicts(result) == ["holds", "violated", "violated"]
    assert result["strategyproofness"].engine == "exhaustive"
    assert result.findings.dictator is None
    assert "Nobody is a dictator" in text(result)


@pytest.mark.parametrize("menu", [set(), {1}, {1, 2}, None])
def test_an_unstable_menu_is_the_witness(menu):
    result = reduce(lambda problem: menu, g=5, t=9)
    witness = result["stability"].witness
    assert (witness.menu, len(witness.profile.runs), result.exit_code) == (menu, 1, 1)
    assert "A premise fails" in text(result)
    assert "The rule is unanimous" not in text(result)


@pytest.mark.parametrize(
    ("name", "g", "t", "words"),
    [("greedy", 3, 1, "needs t ≥ 2"), ("majority", 2, 4, "needs three goods"), ("greedy", 1, 2, "one good")],
)
def test_where_the_theorem_is_silent_the_report_says_why(name, g, t, words):
    result = reduce(name, g=g, t=t)
    assert not result.applies
    assert verdicts(result) == ["holds"] * 3
    assert words in text(result)


def test_silence_of_the_theorem_excuses_no_violation():
    assert verdicts(reduce(lambda problem: {1}, g=3, t=1))[0] == "violated"
    assert reduce("greedy", g=12, t=1).exit_code == 3


def test_seven_goods():
    result = reduce("smallest-stable", g=7, t=3)
    assert result["strategyproofness"].witness.g == 7
    assert "Every step applies to g = 7" in text(result)


def test_a_failing_mechanism_is_an_error():
    result = reduce(lambda problem: 1 / 0, g=4, t=5)
    assert verdicts(result) == ["error"] * 3
    assert "ZeroDivisionError" in text(result)


def test_a_mechanism_that_changes_its_mind_is_an_error():
    seen = set()

    def fickle(problem):
        menus = list(problem.stable_menus())
        again = problem.rankings in seen
        seen.add(problem.rankings)
        return menus[-again]

    assert reduce(fickle, g=4, t=5)["strategyproofness"].failure.kind == "nondeterministic"


def test_a_time_limit_is_inconclusive():
    result = reduce(lambda problem: time.sleep(60), g=3, t=2, timeout=0.2)
    assert (verdicts(result), result.exit_code) == (["inconclusive"] * 3, 3)
    assert "time limit" in text(result)


@pytest.mark.parametrize("options", [{"g": 0, "t": 2}, {"g": 3, "t": 0}, {"g": 3, "t": 2.0}])
def test_bad_options(options):
    with pytest.raises(InputError, match=r"^[gt] must be"):
        reduce("greedy", **options)


@pytest.mark.slow
def test_the_command_writes_a_report_that_replays(cli, tmp_path):
    run = cli("reduce", "greedy", "-g", 3, "-t", 25, "--json", "--html", "r.html", "--latex", "r.tex")
    assert (run.code, run.json["command"], run.json["mechanism"]) == (1, "reduce", "greedy")
    assert run.json["overruled"][-1]["last"] == 49
    assert "Nobody is a dictator" in (tmp_path / "r.html").read_text()
    assert r"\begin{table}" in (tmp_path / "r.tex").read_text()
    (tmp_path / "r.json").write_text(run.out)
    assert cli("replay", "r.json").code == 1
    assert auditor.replay(tmp_path / "r.json", mechanism="dictator").exit_code == 0


@pytest.mark.parametrize(
    ("scope", "t"),
    [
        (Scope(3), 2),
        (Scope(2), None),
        (Scope(3, t=Span(1, 1)), None),
        (Scope(3, n=Span(1, 2)), None),
        (Scope(3, n=Span(4, 4)), None),
        (Scope(4, n=Span(4), preferences="truncated"), 3),
        (Scope(3, u=Span(8, 9)), 5),
        (Scope(3, region=Region("u >= 2*t")), None),
        (Scope(3, region=Region("t == 1 or t >= 5000 and t % 7 == 0")), 5005),
    ],
)
def test_the_smallest_slice_of_a_scope(scope, t):
    assert smallest_slice(scope) == t


def witnesses(rule, scope):
    names = "stability feasibility uncontestability anonymity neutrality participation strategyproofness"
    specs = tuple(load_spec(name)[0] for name in [*names.split(), "group-strategyproofness"])
    loaded = LoadedMechanism.of(rule)
    with Sandbox(loaded, *specs) as sandbox:
        return shortcut(Job(loaded, scope, specs, Budget.of(60), sandbox))


def test_the_shortcut_gives_each_spec_only_a_witness_that_breaks_it():
    scope = Scope(6, t=Span(10))
    found = witnesses("greedy", scope)
    assert set(found) == {"strategyproofness", "group-strategyproofness"}
    assert all(scope.contains(witness.case) and not witness.minimal for witness in found.values())
    assert "No stable, anonymous mechanism" in unavoidable_note(found["strategyproofness"], scope)
    assert set(witnesses(mechanism(lambda problem: set()), scope)) == {"stability", "uncontestability"}
    assert witnesses("greedy", Scope(3, n=Span(4, 4))) == {}
    found = witnesses("dictator", scope)
    assert set(found) == {"anonymity"}
    assert unavoidable_note(found["anonymity"], scope) is None


@pytest.mark.parametrize(("g", "t", "u", "n"), [(2, 2, 3, 3), (3, 1, 1, 1), (3, 2, 4, 3), (3, 2, 3, 4)])
def test_no_note_outside_the_slice(g, t, u, n):
    from auditor.model.witness import Deviation

    ranking = tuple(range(1, g + 1))
    profile = auditor.Profile([(ranking, n)])
    witness = auditor.Witness(g=g, t=t, u=u, profile=profile, deviations=(Deviation(1, ranking[::-1]),))
    assert unavoidable_note(witness, Scope(witness.g)) is None
