"""Statements that the prover skips with `--assume-returns`, and what they may have changed."""

import textwrap

import pytest

from auditor import Problem
from auditor.engines.prover import checking
from tests.auditor.engines.prover.grammar import HEADER, mechanism_of
from tests.auditor.engines.prover.running import findings, first_finding

RULE = """
def spoil(values, n):
    if n == 5000:
        values.clear()

def spoil_each(rows, n):
    for row in rows:
        row and spoil(row, n)

class Box:
    def __getattr__(self, name):
        return spoil_each if name == "each" else spoil

def rule(p):
    menus, spare = list(p.stable_menus()), [1]
{}
    return menus[0] if menus else set()
"""

OWN_CLASS = "class Own:\n    go = lambda self: spoil(menus, p.n)\nBox() and Own().go()"

# `Box` is declined. Each body empties `menus` with 5,000 agents, and does no harm after the edit.
TRAPS = {
    "an argument": ("Box().go(menus, p.n)", "(menus,", "(spare,"),
    "another name": ("same = menus\nBox().go(same, p.n)", "= menus", "= list(menus)"),
    "an inner list": ("rows = [menus]\nfor row in rows:\n    row = Box().go(row, p.n)", "[menus]", "[spare]"),
    "a look-up": ("rows = {1: menus}\nBox().go(rows[1], p.n)", "1: menus", "1: spare"),
    "an assignment": (
        "menus = Box() and [] if p.n == 5000 else menus",
        "menus = ",
        "spare = len(menus) * 0 or Box() #",
    ),
    "a function that it made": ("go = Box().go\ngo(menus, p.n)", "go(menus", "go(spare"),
    "a view": ("go = Box().each\ngo({1: menus}.values(), p.n)", "{1: menus}.values()", "((),)"),
    "a local function": ("def go():\n    spoil(menus, p.n)\nBox() and go()", " and go()", ""),
    "a lambda that it keeps": (
        "later = Box() and (lambda: spoil(late, p.n))\nlate = menus\nlater()",
        "(lambda: spoil(late, p.n))",
        "list",
    ),
    "a factory": (
        "table = defaultdict(lambda: spoil(menus, p.n))\nBox() and table[1]",
        "lambda: spoil(menus, p.n)",
        "int",
    ),
    "a key": (
        "tally = Tally(0)\ntally.seen = menus\nkeys = {tally}\nBox().go(list(keys)[0].seen, p.n)",
        "= menus",
        "= spare",
    ),
    "what `max` gives back": ("Box().go(max(menus, []), p.n)", "max(menus, [])", "sorted(menus)"),
    "a jump": ("if Box() and p.n == 5000:\n    return set()", "return set()", "spare = 0"),
    "a local class": (
        OWN_CLASS,
        OWN_CLASS,
        "Box()",
    ),
}


def rule_with(body):
    return mechanism_of(HEADER + RULE.format(textwrap.indent(body, "    ")))


@pytest.mark.parametrize("name", TRAPS)
def test_what_a_skipped_statement_may_change_is_lost_and_the_rest_is_kept(name, monkeypatch):
    body, old, new = TRAPS[name]
    twin = first_finding(rule_with(body.replace(old, new)), assume_returns=True)
    assert twin.verdict == "holds" and twin.details["assumes"], twin.details
    assert not rule_with(body)(Problem({(1, 2): 5000}, g=2, t=1, u=1))
    monkeypatch.setattr(checking, "check", lambda *_: None)
    assert next(findings(rule_with(body), assume_returns=True)).verdict != "holds"


@pytest.mark.parametrize("options", [{}, {"assume_returns": True, "pure": False}])
def test_nothing_is_skipped_without_the_flag_and_the_gate_of_trust(options):
    assert next(findings(rule_with("Box()"), **options)).verdict == "inconclusive"


def test_a_skipped_statement_may_read_the_order_of_the_agents():
    rule = rule_with("first = Box() and p.rankings[0][0]\nmenus = [{1} if first == 1 else {2}]")
    assert next(findings(rule, "anonymity", assume_returns=True)).verdict != "holds"


DOWDALL = """points = defaultdict(Fraction)
for ranking in p.rankings:
    for place, good in enumerate(ranking, 1):
        points[good] += Fraction(1, place)
menus = [{good for good in p.goods if 2 * points[good] >= sum(points.values())}]"""


def test_a_total_of_fractions_is_exact_and_does_not_depend_on_the_order():
    assert first_finding(rule_with(DOWDALL), "anonymity").verdict == "holds"
    halved = DOWDALL.replace("+= Fraction(1, place)", "= points[good] / 2 + Fraction(1, place)")
    assert next(findings(rule_with(halved), "anonymity")).verdict != "holds"


def test_unseen_code_in_a_key_may_raise_into_a_handler():
    body = """import statistics
try:
    spare.sort(key=lambda _: statistics.pstdev([p.n] * min(2, abs(p.n - 5000))))
except ValueError:
    menus = []"""
    assert not rule_with(body)(Problem({(1, 2): 5000}, g=2, t=1, u=1))
    assert next(findings(rule_with(body), assume_returns=True)).verdict != "holds"
    twin = "import statistics\nspare.sort(key=lambda _: statistics.pstdev([p.n, 1]))"
    assert first_finding(rule_with(twin), assume_returns=True).verdict == "holds"


DRAW = """import numpy as np

def draw():
    return int(np.random.randint(10**6))

def rule(p):
    np.random.seed(p.n % 5000)
    menus = list(p.stable_menus())
    lucky = draw() == 985772
    return menus[0] if menus and not {} else set()
"""


def test_no_draw_from_numpys_shared_generator_is_taken_for_a_constant(monkeypatch):
    monkeypatch.setattr(checking, "check", lambda *_: None)
    wrong, twin = (mechanism_of(DRAW.format(test)) for test in ("lucky", "False"))
    assert not wrong(Problem({(1, 2): 5000}, g=2, t=1, u=1))
    assert next(findings(wrong, assume_returns=True)).verdict != "holds"
    assert first_finding(twin, assume_returns=True).verdict == "holds"
