"""`--emit-lean`: Lean accepts true claims alone, and its specs mean what the auditor's do."""

from itertools import permutations, product
from random import Random

import pytest

from auditor import IncentiveSpec, Problem, spec, synthesize
from auditor.commands.synthesize.checking import check_table
from auditor.commands.synthesize.lean import proof
from auditor.commands.synthesize.lean.claim import certificate
from auditor.commands.synthesize.puzzle import Question, space_of
from auditor.lean.text import fixed_text
from auditor.model.formula import holds_at
from auditor.model.menus import all_menus, to_mask
from auditor.model.preferences import ranking_set
from auditor.model.spec import MenuSpec, compares_sizes
from auditor.plugins.registry import SPECS
from auditor.runtime.sandbox import InternalError
from tests.lean import STANDARD_AXIOMS, assert_proved, run_lean


@spec(name="stability")
def impostor(terms, menu):
    """It has every operation, negative numbers, and -/ a name that is taken."""
    low = terms.min([terms.demand(1, menu) - 3, terms.t / 2, len(menu)]) // 2
    rest = abs(terms.u - terms.n * terms.count([1])) % 3
    return ((low + rest != 0) & ~((low > -2) & (terms.n == 4))) | (terms.first_choices(2) * terms.n <= 0)


@spec
def long_winded(terms, menu):
    return terms.all(terms.n > 10**900 + k for k in range(6))


@pytest.fixture
def in_parts(monkeypatch):
    """A short proof, split as a long one would be."""
    specs = {name: SPECS.built_in()[name] for name in ("stability", "anonymity", "strategyproofness")}
    (cell,) = synthesize(g=2, n=3, t=2, u=2, preferences="truncated", specs=list(specs)).results
    with monkeypatch.context() as patch:
        patch.setattr(proof, "_CHOICES_IN_A_PART", 4)
        patch.setattr(proof, "_FACTS_IN_A_PART", 2)
        text = proof.cell_proof(Question(2, 3, 2, 2, "truncated", tuple(specs.values())), cell.proof).text
    assert "in_parts 1 " in text and "in_parts 2 " in text
    return text.replace("Cell_n3_t2_u2", "Parts") + "\n#print axioms Parts.impossible\n"


def test_lean_accepts_an_impossibility_and_no_false_claim_in_its_place(cli, tmp_path, in_parts):
    options = ("-g", 2, "-n", 3, "-t", 2, "--preferences", "truncated", "--emit-lean", "a.lean")
    run = cli("synthesize", *options, "-u", 2)
    assert run.code == 1 and "Wrote the theorem to a.lean" in run.text
    text = (tmp_path / "a.lean").read_text(encoding="utf-8")
    # A mechanism exists at u = 3. The false claim gets the whole of the same proof.
    assert cli("synthesize", *options, "-u", 3).code == 0
    cell = text[text.index("namespace Cell_") : text.index("theorem main")]
    forged = cell.replace("_u2", "_u3").replace("MeetsSpecs 3 2 2", "MeetsSpecs 3 2 3")
    checked = run_lean(f"{text}\n{in_parts}{forged}#print axioms Cell_n3_t2_u3.impossible")
    assert "(¬ ∃ M, MeetsSpecs (n := 3) (t := 2) (u := 2) M)" in text
    assert checked.axioms() | checked.axioms("Parts.impossible") <= STANDARD_AXIOMS
    assert "sorryAx" in checked.axioms("Cell_n3_t2_u3.impossible")
    assert len(checked.errors) == 1 and "FullRow 3 2 3" in checked.errors[0]


@pytest.mark.slow
def test_a_map_has_one_theorem_for_its_impossible_cells_even_from_a_checkpoint(tmp_path):
    specs = ["stability", "neutrality", "group-strategyproofness"]
    cells = {"g": 2, "n": "1..3", "t": 2, "u": "1..2", "preferences": "truncated", "specs": specs}
    synthesize(**cells, checkpoint=tmp_path / "kept")
    result = synthesize(**cells, checkpoint=tmp_path / "kept", emit_lean=tmp_path / "a.lean")
    assert {cell.cause for cell in result.results} == {None, "no-menu", "clash"}
    assert result.notices[-1].endswith("a.lean covers only the impossible cells: 5 of 6.")
    text = (tmp_path / "a.lean").read_text(encoding="utf-8")
    for cell in result.results:
        assert cell.proof is None
        assert (f"(n := {cell.n}) (t := 2) (u := {cell.u})" in text) == (cell.verdict == "impossible")
    assert_proved(text)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "a mechanism exists, so"),
        ({"n": "1..2"}, "a mechanism exists in every cell"),
        ({"g": 9}, "the verdict is inconclusive"),
        ({"specs": [long_winded]}, "the spec long-winded takes over 20,000 characters"),
        ({"n": 6000, "t": 5000, "u": 3000}, "profiles of over 5,000 agents"),
    ],
)
def test_without_a_certificate_a_notice_says_why(options, cause, tmp_path):
    result = synthesize(**{"g": 2, "n": 2, "t": 1, "u": 1, **options}, emit_lean=tmp_path / "a.lean")
    assert "a.lean was not written" in result.notices[-1] and cause in result.notices[-1]
    assert not result.files and not list(tmp_path.iterdir())


# Lean cannot run a quantifier over all lists. Here they range over samples that include all that matter.
SAMPLING = """
class Samples (α : Type) where all : List α
axiom enough {α} [Samples α] (p : α → Prop) : (∀ x ∈ Samples.all, p x) ↔ ∀ x, p x
instance (priority := low) {α} [Samples α] (p : α → Prop) [DecidablePred p] : Decidable (∀ x, p x) :=
  decidable_of_iff _ (enough p)
set_option synthInstance.maxSize 2000
"""
RULES = [
    lambda profile: {1},
    lambda profile: set(profile[0][:1]),
    lambda profile: set(profile[-1][-1:]),
    lambda profile: {j for ranking in profile for j in ranking[:1]},
    lambda profile: {j for ranking in profile for j in ranking[-1:]},
    lambda profile: {
        j for j, ranking in enumerate(profile, 1) if j in ranking
    },  # Only a pair gains by lying.
]


def first_page(question):
    text = certificate({question: proof.CellProof("")})
    return text[text.index("/-- A mechanism gives") : text.index("/-! ## The proof")]


def passes_audit(question, menus):
    try:
        check_table(question, question.table(bytes(map(to_mask, menus)), anonymous=False))
    except InternalError:
        return False
    return True


def menu_questions(each):
    """What to ask Lean about a spec of one profile's menu, and the right answers."""
    chance, menus = Random(0), [sorted(menu) for menu in all_menus(3)]
    rankings = [list(ranking) for ranking in ranking_set(3, "truncated")]
    cases = [
        (chance.randint(1, 3), chance.randint(1, 4), chance.choices(chance.sample(rankings, 3), k=n))
        for n in [1, 2, 3, 4, 5] * 3
    ]
    answers = [
        [holds_at(each.formula(3, frozenset(menu)), Problem(profile, g=3, t=t, u=u)) for menu in menus]
        for t, u, profile in cases
    ]
    ask = f"({cases} : List (_ × _ × Profile)).map fun (t, u, P) => {menus}.map (decide <| Allowed t u P ·)"
    return Question(3, 1, 1, 1, "truncated", (each,)), [], ask, answers


def table_questions(each, g, preferences):
    """The same for a spec that compares profiles, on the table of each of `RULES`."""
    question = Question(g, 2, 1, 1, preferences, (each,), 1 if compares_sizes(each) else None)
    space = space_of(question.rankings(question.whole), question.whole, question.sizes, False)
    profiles = [list(map(list, space.profile(place).rankings())) for place in range(space.size)]
    tables = [[sorted(rule(profile)) for profile in profiles] for rule in RULES]
    setup = [f"def profiles : List Profile := {profiles}", "local instance : Samples Profile := ⟨profiles⟩"]
    ask = f"{tables}.map fun (menus : List Menu) => decide (MeetsSpecs 2 1 1 (menus[profiles.idxOf ·]!))"
    return question, setup, ask, [passes_audit(question, table) for table in tables]


@pytest.mark.slow
def test_the_specs_in_lean_agree_with_the_auditors():
    specs = list(SPECS.built_in().values())
    specs.append(IncentiveSpec("strategyproofness", "Its name is wrong.", "", coalition=2))
    asked = [menu_questions(each) for each in (*specs, impostor) if isinstance(each, MenuSpec)]
    asked += [table_questions(each, 2, "truncated") for each in specs if not isinstance(each, MenuSpec)]
    asked += [
        table_questions(SPECS.built_in()[name], 3, "complete") for name in ("neutrality", "monotonicity")
    ]

    lists = [*map(sorted, all_menus(3)), *permutations([1, 2, 3]), *product(range(3), repeat=2), [0]]
    parts = [fixed_text("Preface"), fixed_text("Definitions"), SAMPLING]
    parts.append(f"instance : Samples (List Nat) := ⟨{list(map(list, lists))}⟩")
    for place, (question, setup, ask, answers) in enumerate(asked):
        assert "True" in str(answers) and "False" in str(answers)
        parts += [
            f"namespace N{place}",
            first_page(question),
            *setup,
            f"#eval IO.println ({ask})",
            f"end N{place}",
        ]
    assert run_lean("\n".join(parts)).out.splitlines() == [str(answers).lower() for *_, answers in asked]
