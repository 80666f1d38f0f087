"""Synthesis with relations and with several sizes, against a direct encoding on another solver."""

import json
import re
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import product
from random import Random

import networkx
import pytest
from pysat.solvers import Minisat22

from auditor import InputError, audit, load_mechanism, relation, spec, synthesize
from auditor.commands.synthesize.cell import Wanted, decide
from auditor.commands.synthesize.checking import check_proof
from auditor.commands.synthesize.lean.claim import certificate
from auditor.commands.synthesize.lean.proof import cell_proof
from auditor.commands.synthesize.puzzle import Question
from auditor.commands.synthesize.result import Domain, MergeStep
from auditor.plugins.registry import load_specs
from auditor.runtime.sandbox import InternalError
from tests import naive
from tests.auditor.commands.synthesize.oracle import all_profiles
from tests.lean import STANDARD_AXIOMS, assert_proved, run_lean

G, T, U, DOMAIN = 2, 2, 3, "top-1"


def linked(change, profile, rankings):
    """Each change whose largest profile is this one, as its profiles and the rankings that it takes."""
    seats = range(len(profile))
    if change == "report":
        moves = ((i, new) for i, new in product(seats, rankings) if new != profile[i])
        return [([profile, (*profile[:i], new, *profile[i + 1 :])], (profile[i], new)) for i, new in moves]
    if change == "merge":
        return [([profile[:k], profile[k:], profile], ()) for k in seats]
    seats = seats if change == "abstain" else seats[-1:]
    return [([profile[:i] + profile[i + 1 :], profile], (profile[i],)) for i in seats]


def solvable(rules, sizes, anonymous):
    key = (lambda profile: tuple(sorted(profile))) if anonymous else tuple
    profiles = [profile for n in sizes for profile in all_profiles(G, n, DOMAIN, False)]
    menus = {key(profile): naive.stable_menus(profile, G, T, U) for profile in profiles}
    number = defaultdict(lambda: len(number) + 1)
    with Minisat22() as solver:
        for profile, choices in menus.items():
            solver.add_clause([number[profile, menu] for menu in choices])
        for profile, (change, allows) in product(profiles, rules):
            for ends, rankings in linked(change, profile, naive.rankings(G, DOMAIN)):
                for chosen in product(*(menus.get(key(end), ()) for end in ends)):
                    if not allows(*chosen, *rankings):
                        solver.add_clause([-number[key(end), x] for end, x in zip(ends, chosen, strict=True)])
        return solver.solve()


def regretless(before, after, new):
    return naive.value(new, after) >= naive.value(new, before)


def generated(seed):
    """A few rules that each forbid some arguments at random, and the question that asks for them."""
    chance, rules, specs = Random(seed), [], []
    menus, rankings = naive.menus(G), naive.rankings(G, DOMAIN)
    shapes = {"report": (2, 2), "join": (2, 1), "merge": (3, 0)}
    for change in chance.sample([*shapes, "abstain"], chance.randint(1, 2)):
        if change == "abstain":
            rules.append((change, regretless))
            specs.append("participation")
            continue
        every = product(*[menus] * shapes[change][0], *[rankings] * shapes[change][1])
        share = 0.04 if change == "report" else 0.1
        allows = forbidding(frozenset(each for each in every if chance.random() < share))
        rules.append((change, allows))
        specs.append(relation(change, name=f'a "{change}"')(allows))
    anonymous, first = chance.random() < 0.6, chance.choice([1, 1, 2])
    specs = tuple(load_specs(["stability", *["anonymity"] * anonymous, *specs]))
    return rules, Question(G, 4, T, U, DOMAIN, specs, first)


def forbidding(banned):
    return lambda *arguments: arguments not in banned


@cache
def answered(seed):
    rules, question = generated(seed)
    return rules, question, decide(question, Wanted(proof=True, files=frozenset({"emit_lean"})))


SEEDS = [*range(40), 65]


def test_verdicts_agree_with_the_direct_encoding():
    seen = set()
    for rules, question, answer in map(answered, SEEDS):
        possible = solvable(rules, question.sizes, question.anonymous)
        assert answer.cell.verdict == ("possible" if possible else "impossible"), question
        seen |= {(change, question.anonymous, possible) for change, _ in rules}
    assert len({(change, possible) for change, _, possible in seen}) == 8 and len(seen) > 12


def steps_of(answer):
    return answer.cell.proof.argument.all_steps if answer.cell.proof else ()


def test_a_proof_with_a_wrong_link_or_rule_is_rejected():
    proved = [(question, answer) for _, question, answer in map(answered, SEEDS) if steps_of(answer)]
    assert any(isinstance(step, MergeStep) for _, answer in proved for step in steps_of(answer))
    for question, answer in proved:
        proof = answer.cell.proof
        needed = {link.spec for link in proof.links}
        with pytest.raises(InternalError):
            check_proof(
                replace(question, specs=tuple(x for x in question.specs if x.name not in needed)), proof
            )
        with pytest.raises(InternalError):
            check_proof(question, replace(proof, profiles=proof.profiles[1:] + proof.profiles[:1]))


@pytest.mark.slow
@pytest.mark.parametrize("anonymous", [True, False])
def test_lean_proves_each_kind_of_link_and_no_forged_one(anonymous):
    """One file has a cell for each kind of change, since a proof for few sizes serves more sizes too."""
    found = {}
    for _, question, answer in map(answered, SEEDS):
        if question.anonymous == anonymous and len({each.link.spec for each in steps_of(answer)}) == 1:
            link = steps_of(answer)[0].link
            found.setdefault(link.change, (next(x for x in question.specs if x.name == link.spec), answer))
    assert set(found) == {"report", "join", "merge"}
    specs = tuple(
        load_specs(["stability", *["anonymity"] * anonymous, *(each for each, _ in found.values())])
    )
    questions = [Question(G, n, T, U, DOMAIN, specs, 1) for n in range(4, 7)]
    proofs = {
        q: cell_proof(q, each.cell.proof) for q, (_, each) in zip(questions, found.values(), strict=True)
    }
    # In the forged cell the sizes stop at 1, so no change that adds an agent lies inside it.
    honest = proofs[questions[list(found).index("join")]].text
    forged = re.sub(r"MeetsSpecs \d", "MeetsSpecs 1", re.sub(r"Cell_\w+", "Forged", honest))
    checked = run_lean(f"{certificate(proofs)}\n{forged}\n#print axioms Forged.impossible")
    assert checked.axioms() <= STANDARD_AXIOMS and "warning" not in checked.out
    assert len(checked.errors) == 1 and "sorryAx" in checked.axioms("Forged.impossible")


@pytest.mark.slow
@pytest.mark.parametrize("more", [[], ["anonymity"]])
def test_lean_proves_a_clash_with_participation(tmp_path, more):
    @spec
    def for_small_groups(terms, menu):
        return terms.n < 2 if menu else terms.n >= 2

    specs = [for_small_groups, "participation", *more]
    result = synthesize(g=2, n="1..3", t=1, u=1, specs=specs, emit_lean=tmp_path / "a.lean")
    assert [cell.verdict for cell in result.results] == ["possible", "impossible", "impossible"]
    assert "would gain by staying away" in " ".join(str(result).split())
    assert_proved((tmp_path / "a.lean").read_text(encoding="utf-8"))


def test_a_row_of_sizes_is_one_question(tmp_path):
    row = {"g": 2, "t": 2, "u": 2, "specs": ["stability", "anonymity", "reinforcement"]}
    result = synthesize(**row, n="1..4", save=tmp_path / "no.json", graph=tmp_path / "proof.graphml")
    assert [(cell.verdict, cell.first_n, cell.follows_from) for cell in result.results[2:]] == [
        ("possible", 1, None),
        ("impossible", 1, None),
    ]
    assert "would break reinforcement" in " ".join(str(result).split())
    assert networkx.read_graphml(tmp_path / "proof.graphml").edges and not (tmp_path / "no.json").exists()
    assert synthesize(**row, n="1..9").results[-1].follows_from == 4

    table = tmp_path / "table.json"
    assert synthesize(**row, n="1..3", save=table).exit_code == 0
    checked = audit(table, specs=row["specs"])
    assert (checked.exit_code, checked["reinforcement"].profiles) == (0, 2 + 3 + 4)
    document = json.loads(table.read_text())
    for damage in ({"first_n": 2}, {"first_n": 4}, {"n": 10**18}):
        table.write_text(json.dumps(document | damage))
        with pytest.raises(InputError, match="cannot read the table"):
            load_mechanism(table)


def test_a_row_resumes_from_a_checkpoint(tmp_path):
    row = {"g": 2, "n": "1..5", "t": 2, "u": 2, "specs": ["stability", "anonymity", "reinforcement"]}
    first, again = (synthesize(**row, checkpoint=tmp_path) for _ in range(2))
    assert first.results == again.results and "3 cells came from the checkpoint." in again.notices


def test_what_a_cell_cannot_ask_is_said():
    cell = {"g": 2, "n": 3, "t": 1, "u": 1}
    assert "asks nothing of one size alone" in synthesize(**cell, specs=["participation"]).notices[0]
    with pytest.raises(InputError, match="compares two values of u"):
        synthesize(**cell, specs=[relation("raise-u")(lambda before, after: True)])
    with pytest.raises(InputError, match="raised ZeroDivisionError"):
        synthesize(**cell, specs=[relation("report")(lambda before, after, old, new: 1 / 0)])


def test_short_lists_are_tried_before_all_truncated_rankings():
    domains = list(Question(3, 8, 3, 8, "truncated", ()).domains())
    assert domains[-2:] == [Domain(3, truncated=True, longest=2), Domain(3, truncated=True)]
