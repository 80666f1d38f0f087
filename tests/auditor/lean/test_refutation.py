"""The checker of refutations, and the chains that it is given."""

import random
from dataclasses import replace
from itertools import combinations

import pytest

from auditor.lean import refutation as module
from auditor.lean.refutation import checker_text, refutation_text, refute
from auditor.lean.text import fixed_text, lean_list, long_list
from auditor.runtime.sandbox import InternalError
from tests.lean import STANDARD_AXIOMS, run_lean


def pigeons(holes):
    """One pigeon more than there are holes."""
    sits = [[2 * (pigeon * holes + hole) for hole in range(holes)] for pigeon in range(holes + 1)]
    return sits + [
        [a + 1, b + 1] for one, other in combinations(sits, 2) for a, b in zip(one, other, strict=True)
    ]


def random_clauses(seed):
    rng = random.Random(seed)
    return [[rng.randrange(60) for _ in range(rng.choice([2, 3, 3, 3, 5]))] for _ in range(400)]


@pytest.mark.parametrize("clauses", [[[0], []], [[2], [0], [1]], pigeons(5), *map(random_clauses, range(10))])
def test_each_chain_resolves_to_its_clause_and_nothing_is_spare(clauses):
    found = refute(clauses)
    assert found.clauses[: len(found.used)] == [set(clauses[place]) for place in found.used]
    assert found.clauses[-1] == set()
    for number, chain in enumerate(found.chains, len(found.used)):
        assert all(source < number for source, _ in chain)
        derived = found.clauses[chain[0][0]]
        for source, pivot in chain[1:]:
            derived = derived - {pivot ^ 1} | found.clauses[source] - {pivot}
        assert derived <= found.clauses[number]
    assert {source for chain in found.chains for source, _ in chain} == set(range(len(found.clauses) - 1))


def test_clauses_with_a_model_have_no_refutation():
    with pytest.raises(InternalError, match="have a model"):
        refute(pigeons(3)[1:])


def test_lean_accepts_a_refutation_and_rejects_each_forgery(monkeypatch):
    monkeypatch.setattr(module, "_STEPS_IN_A_THEOREM", 100)
    monkeypatch.setattr(module, "_BITS_IN_A_BLOCK", 60)
    clauses = pigeons(3)
    right = refute(clauses)
    given = [clauses[place] for place in right.used]
    *earlier, last = right.chains
    proofs = {
        "right": (given, right),
        "weaker": ([[*given[0], 23], *given[1:]], right),
        "fewer": (given[:-1], right),
        "short": (given, replace(right, chains=[*earlier, last[:-1]])),
        "circular": (given, replace(right, chains=[*earlier, [(len(right.clauses) - 1, 0)]])),
        "unfinished": (given, replace(right, clauses=right.clauses[:-1], chains=earlier)),
    }
    parts = [fixed_text("Preface"), checker_text()]
    for name, (stated, proof) in proofs.items():
        parts += [
            f"namespace {name}\ndef clauses : List (List Nat) :={long_list(map(lean_list, stated))}",
            refutation_text(proof, "clauses"),
            f"end {name}\n#print axioms {name}.unsatisfiable",
        ]
    checked = run_lean("\n\n".join(parts))
    assert [name for name in proofs if checked.axioms(f"{name}.unsatisfiable") <= STANDARD_AXIOMS] == [
        "right"
    ]
