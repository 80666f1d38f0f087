"""The definitions on the first page of a certificate mean what the plain Python ones do."""

from itertools import product
from random import Random

from auditor.lean.text import assemble, comment, domain_definition, fixed_text, lean_list
from auditor.model.menus import all_menus
from auditor.model.preferences import Listed, ranking_set
from auditor.model.problem import Problem
from auditor.model.scope import Scope
from tests.lean import run_lean

AWKWARD = "a -/ b\n#eval 1 /- c\r#eval 2\u2028\t\x00\udc80"
LISTED = Listed.of(AWKWARD, 4, [(2, 1), (), (4, 3, 1, 2)], names=[AWKWARD, "b", "c", "-/"])


def test_users_text_stays_in_its_comment():
    lines = comment(AWKWARD * 20).splitlines()
    assert len(lines) > 1
    assert all(line.startswith("-- ") and line.isprintable() for line in lines)


def test_the_definitions_agree_with_python():
    chance, g = Random(0), 4
    menus = [sorted(menu) for menu in all_menus(g)]
    parts = [fixed_text("Menus"), f"def menus : List Menu := {menus}"]
    expected = []

    def ask(term, answer):
        parts.append(f"#eval IO.println ({term})")
        expected.append(str(answer).lower())

    for _ in range(8):
        profile = [list(ranking_set(g, "truncated").sample(chance)) for _ in range(chance.randint(1, 9))]
        t, u = chance.randint(1, 3), chance.randint(1, 4)
        problem = Problem(profile, g=g, t=t, u=u)
        parts.append(f"def P{len(expected)} : Profile := {profile}")
        name = f"P{len(expected)}"
        demands = [[problem.demand(j, menu) for j in problem.goods] for menu in menus]
        ask(f"menus.map fun O => (goods {g}).map (demand {name} · O)", demands)
        for term, test in (
            (f"Feasible {t}", problem.is_feasible),
            (f"Uncontestable {g} {u}", problem.is_uncontestable),
            (f"Stable {g} {t} {u}", problem.is_stable),
        ):
            ask(f"menus.filter ({term} {name} ·)", list(filter(test, menus)))

    # Every list of up to g numbers from 0..g + 1, so also those with repeats, or with no goods.
    lists = [each for length in range(g + 1) for each in product(range(g + 2), repeat=length)]
    parts.append(
        f"def lists := (List.range {g + 1}).flatMap fun k => k.repeat "
        f"(fun shorter => (List.range {g + 2}).flatMap fun j => shorter.map (j :: ·)) [[]]"
    )
    ask(f"lists.filter (IsMenu {g} ·)", menus)
    for place, domain in enumerate(["complete", "truncated", "top-2", "top-9", "single-peaked", LISTED]):
        parts += [f"namespace D{place}", domain_definition(Scope(g, preferences=domain))]
        members = set(ranking_set(g, domain))
        ask("lists.filter (InDomain ·)", lean_list(list(each) for each in lists if each in members))
        parts.append(f"end D{place}")

    parts.append("theorem main : Claim := trivial")
    text = assemble(AWKWARD, Scope(g), claim="def Claim : Prop := True", proof=parts)
    assert run_lean(text).out.splitlines() == [*expected, "'main' does not depend on any axioms"]
