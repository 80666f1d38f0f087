from dataclasses import replace

import pytest
from pysat.solvers import Minisat22

from auditor import Profile, spec, synthesize
from auditor.commands.synthesize import cell, proving
from auditor.commands.synthesize.argument import misreport_links
from auditor.commands.synthesize.checking import check_proof
from auditor.commands.synthesize.minimizing import needed_profiles
from auditor.commands.synthesize.puzzle import Question
from auditor.commands.synthesize.result import Switch
from auditor.plugins.registry import load_specs
from auditor.runtime.sandbox import InternalError
from tests import naive
from tests.auditor.commands.synthesize.oracle import read_dimacs, refutes, solvable
from tests.auditor.commands.synthesize.test_verdicts import decided

SPECS = tuple(load_specs(None))
THREE, FIVE = Question(3, 3, 2, 3, "complete", SPECS), Question(3, 5, 3, 5, "complete", SPECS)


@pytest.fixture(scope="module")
def proofs():
    return {each: cell.decide(each, cell.Wanted(proof=True)).cell.proof for each in (THREE, FIVE)}


@pytest.mark.parametrize("question", [THREE, FIVE])
def test_the_core_has_no_solution_and_no_profile_to_spare(proofs, question):
    proof = proofs[question]
    profiles = [profile.rankings() for profile in proof.profiles]
    menus = {profile: naive.stable_menus(profile, 3, question.t, question.u) for profile in profiles}
    assert list(map(tuple, menus.values())) == list(proof.menus)
    if proof.symmetry:
        menus[profiles[proof.symmetry.profile]] = [proof.symmetry.menu]
    assert not solvable(profiles, menus.get, 3, "complete")
    for dropped in profiles:
        assert solvable([each for each in profiles if each != dropped], menus.get, 3, "complete")


@pytest.mark.parametrize(
    ("g", "n", "t", "u", "preferences", "more"),
    [(3, 3, 2, 3, "complete", []), (3, 3, 2, 3, "complete", ["neutrality"]), (2, 2, 2, 2, "truncated", [])],
)
def test_a_minimized_proof_spares_no_profile_even_without_symmetry(g, n, t, u, preferences, more):
    specs = ["stability", "anonymity", "strategyproofness", *more]
    result = synthesize(g=g, n=n, t=t, u=u, preferences=preferences, specs=specs, minimize=True)
    profiles = [profile.rankings() for profile in result.decisive.proof.profiles]

    def fits(some):
        return solvable(some, lambda x: naive.stable_menus(x, g, t, u), g, preferences, neutral=bool(more))

    assert not fits(profiles)
    assert all(fits([each for each in profiles if each != dropped]) for dropped in profiles)
    assert result.decisive.minimal and "No profile can be spared" in str(result)


def test_a_needless_profile_is_dropped():
    proof = cell.decide(THREE, cell.Wanted(proof=True, minimal=True)).cell.proof
    profiles = (Profile.of([(1, 2, 3)] * 3), *proof.profiles)
    needed = needed_profiles(THREE, profiles, list(misreport_links(profiles, 1, anonymous=True)))
    assert needed == list(range(1, len(profiles)))


def _with_steps(proof, steps):
    return replace(proof, argument=replace(proof.argument, steps=tuple(steps)))


def _forged(proof):
    steps, symmetry = proof.argument.steps, proof.symmetry
    for place, step in enumerate(steps):
        (switch,) = step.link.switches
        swapped = replace(step.link, switches=(Switch(None, switch.first, switch.second[::-1]),))
        other = step.source if step.liars == (step.profile,) else step.profile
        forgeries = [[], [replace(step, link=swapped)], [replace(step, liars=(other,))]]
        for forged in forgeries:
            yield _with_steps(proof, [*steps[:place], *forged, *steps[place + 1 :]])
    first = steps[0]
    yield _with_steps(proof, [replace(first, ruled_out=first.ruled_out + first.left, left=())])
    yield replace(proof, symmetry=None)
    yield replace(proof, symmetry=replace(symmetry, relabellings=symmetry.relabellings[:1]))
    yield replace(proof, symmetry=replace(symmetry, relabellings=((2, 1, 3), (3, 2, 1))))
    yield replace(proof, symmetry=None, menus=((symmetry.menu,), *proof.menus[1:]))
    yield replace(proof, profiles=(*proof.profiles, Profile.of([(1, 2, 3)])), menus=(*proof.menus, ()))


def test_the_check_rejects_every_forgery(proofs):
    check_proof(THREE, proofs[THREE])
    for forged in _forged(proofs[THREE]):
        with pytest.raises(InternalError, match="does not check"):
            check_proof(THREE, forged)


def test_the_check_rejects_a_missing_case(proofs):
    whole = proofs[FIVE].argument
    assert len(whole.cases) > 1
    with pytest.raises(InternalError, match="a case is missing"):
        check_proof(FIVE, replace(proofs[FIVE], argument=replace(whole, cases=whole.cases[1:])))


@pytest.mark.parametrize("dropped", ["anonymity", "strategyproofness"])
def test_a_proof_may_use_only_the_specs_that_were_asked(proofs, dropped):
    with pytest.raises(InternalError, match="does not check"):
        check_proof(
            replace(THREE, specs=tuple(each for each in SPECS if each.name != dropped)), proofs[THREE]
        )


def test_symmetry_is_not_assumed_of_a_spec_that_tells_goods_apart(proofs):
    proof = proofs[THREE]
    shown = [profile.counts() for profile in proof.profiles]
    renamed = (profile.relabelled(proof.symmetry.relabellings[0]).counts() for profile in proof.profiles)
    exempt = next(counts for counts in renamed if counts not in shown)

    @spec
    def lopsided(terms, menu):
        return terms.is_stable(menu) | terms.all(terms.count(r) == count for r, count in exempt.items())

    question = replace(THREE, specs=(lopsided, *SPECS[1:]))
    with pytest.raises(InternalError, match="the specs tell the goods apart"):
        check_proof(question, proof)
    found = cell.decide(question, cell.Wanted(proof=True)).cell
    assert found.verdict == "possible" or found.proof.symmetry is None


def test_a_wrong_answer_from_the_solver_is_never_shown(monkeypatch):
    monkeypatch.setattr(cell, "solution", lambda puzzle: puzzle.allowed.argmax(axis=0).astype("u1").tobytes())
    with pytest.raises(InternalError, match="fails its audit for strategyproofness"):
        decided(3, 3, 2, 3)
    monkeypatch.setattr(cell, "solution", lambda puzzle: None)
    with pytest.raises(InternalError):
        decided(3, 4, 2, 3)


def test_an_impossibility_without_a_checked_proof_is_inconclusive(monkeypatch):
    monkeypatch.setattr(proving, "MAX_EFFORT", 100)
    assert decided(3, 5, 3, 5).cell.verdict == "inconclusive"


@pytest.mark.parametrize(
    "arguments", [(3, 3, 2, 3), (3, 5, 3, 5), (6, 3, 2, 3), (3, 3, 2, 2), (2, 4, 2, 2, "truncated")]
)
def test_drat_refutes_the_dimacs_formula(arguments):
    files = decided(*arguments, files=["dimacs", "drat"]).files
    assert refutes(read_dimacs(files["dimacs"]), files["drat"])


def test_the_drat_checker_can_fail():
    files = decided(3, 3, 2, 3, files=["dimacs", "drat"]).files
    clauses = read_dimacs(files["dimacs"])
    assert not refutes(clauses, "0\n")
    assert not refutes(clauses[: len(clauses) // 2], files["drat"])


def test_the_comments_of_the_dimacs_file_decode_any_model():
    text = decided(3, 4, 2, 3, files=["dimacs"]).files["dimacs"]
    with Minisat22(bootstrap_with=read_dimacs(text)) as solver:
        assert solver.solve()
        model = set(solver.get_model())
    lines = [line[2:].split(":") for line in text.splitlines() if line.startswith(("c ranking", "c profile"))]
    rankings = [tuple(map(int, goods.split())) for head, goods in lines if head.startswith("ranking")]
    menus = {}
    for head, literals in lines[len(rankings) :]:
        runs = [map(int, run.split("*")) for run in head.split()[1:]]
        profile = tuple(rankings[place] for place, count in runs for _ in range(count))
        menus[profile] = [frozenset(j for j, each in enumerate(literals.split(), 1) if int(each) in model)]
    assert len(menus) == 126
    assert all(naive.stable(profile, menu, 3, 2, 3) for profile, (menu,) in menus.items())
    assert solvable(menus, menus.get, 3, "complete")
