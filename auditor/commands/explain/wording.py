"""A comparison in the model's words, and its text in Python, Lean and LaTeX."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from auditor.engines.tiling.tiles import ONE, Atom, Form, combined
from auditor.model.menus import Ranking, all_menus, favourite
from auditor.model.scope import Scope

MOST_RANKINGS_TO_REWORD = 200
MOST_GOODS_TO_REWORD = 5


def counts_towards(ranking: Ranking, atom: Atom) -> bool:
    """Whether an agent with this ranking is one of those whom n, a demand or a count counts."""
    if atom.kind == "demand":
        return favourite(ranking, {atom.number, *atom.parts}) == atom.number
    return atom.kind == "n" or ranking == atom.parts


def shortest(condition: Form, scope: Scope) -> Form:
    """The same condition, with demands in place of counts if that saves a third of the terms.

    A voting rule adds up a margin ranking by ranking. The sum with the least total of factors, which a linear
    program finds, is nearly always the one that a person would write. The caller proves the result right.
    """
    about_agents = {atom: k for atom, k in condition if atom.kind in ("n", "demand", "count")}
    is_small = scope.g <= MOST_GOODS_TO_REWORD and scope.rankings.size <= MOST_RANKINGS_TO_REWORD
    if len(about_agents) < 2 or not is_small or all(atom.kind != "count" for atom in about_agents):
        return condition
    from scipy.optimize import linprog

    rankings = list(scope.rankings)
    words = [Atom("demand", j, tuple(sorted(x - {j}))) for x in all_menus(scope.g) for j in sorted(x)]
    words.append(Atom("n"))
    rows = [[int(counts_towards(ranking, word)) for word in words] for ranking in rankings]
    wanted = [sum(k * counts_towards(r, atom) for atom, k in about_agents.items()) for r in rankings]
    costs = [1 + place / 10_000 for place in range(len(words))]  # Ties go to the earlier word.
    best = linprog(costs * 2, A_eq=[[*row, *(-x for x in row)] for row in rows], b_eq=wanted).x
    if best is None:
        return condition
    factors = [Fraction(x).limit_denominator(12) for x in best[: len(words)] - best[len(words) :]]
    is_exact = [sum(k for k, x in zip(factors, row, strict=True) if x) for row in rows] == wanted
    if not is_exact or 3 * sum(map(bool, factors)) > 2 * len(about_agents):
        return condition
    scale = math.lcm(*(k.denominator for k in factors))
    total = {atom: k for atom, k in condition if atom not in about_agents}
    total = combined(total, scale, ((x, int(k * scale)) for x, k in zip(words, factors, strict=True) if k))
    # The other terms are whole multiples of the divisor, so the constant may be rounded down.
    divisor = math.gcd(*(k for atom, k in total.items() if atom != ONE)) or 1
    return tuple(sorted((atom, k // divisor) for atom, k in total.items() if k // divisor))


@dataclass(frozen=True)
class Language:
    """How to write a condition. The first four fields are templates."""

    first_choices: str
    demand: str
    count: Callable[[Ranking], str]
    floor: str
    times: str
    signs: dict[str, str]
    both: str

    def condition(self, tests: Sequence[Form], g: int) -> str:
        return self.both.join(self.comparisons(tests, g))

    def comparisons(self, tests: Sequence[Form], g: int) -> list[str]:
        """Each test as a comparison. Two that bound one sum from both sides make an equation."""
        mirrors = [tuple((atom, -k) for atom, k in test) for test in tests]
        return [
            self._comparison(test, g, is_equation=mirror in tests)
            for place, (test, mirror) in enumerate(zip(tests, mirrors, strict=True))
            if mirror not in tests[:place]
        ]

    def _comparison(self, test: Form, g: int, *, is_equation: bool) -> str:
        """What is counted stands on the left, and what it is measured against on the right."""
        kinds = (("demand", "count", "floor"), ("n",), ("u",), ("t",))
        subject = next(filter(None, ([x for x in test if x[0].kind in some] for some in kinds)), [(ONE, 1)])
        way = 1 if any(k > 0 for _, k in subject) else -1
        left = {atom: way * k for atom, k in subject if way * k > 0}
        right = combined(left, 1, test, -way)
        sign = "==" if is_equation else ">=" if way > 0 else "<="
        if not is_equation and (right.get(ONE, 0) == 1 if way > 0 else right.get(ONE, 0) < 0):
            sign, right = sign[0], combined(right, 1, [(ONE, -way)])
        return f"{self.sum(left.items(), g)} {self.signs.get(sign, sign)} {self.sum(right.items(), g)}"

    def sum(self, terms: Iterable[tuple[Atom, int]], g: int) -> str:
        text = ""
        for atom, k in sorted(terms, key=lambda term: (term[0] == ONE, term[1] < 0)):
            factor = "" if abs(k) == 1 else f"{abs(k)}{self.times}"
            sign = (" - " if k < 0 else " + ") if text else "-" * (k < 0)
            text += sign + (str(abs(k)) if atom == ONE else factor + self._atom(atom, g))
        return text or "0"

    def _atom(self, atom: Atom, g: int) -> str:
        if atom.kind == "floor":
            return self.floor.format(self.sum(atom.parts, g), atom.number)
        if atom.kind == "demand":
            template = self.first_choices if len(atom.parts) == g - 1 else self.demand
            return template.format(atom.number, _listed(atom.parts)).replace(", {})", ", ())")
        return self.count(atom.parts) if atom.kind == "count" else atom.kind


def _listed(goods: Iterable[Any]) -> str:
    return ", ".join(map(str, goods))


PYTHON = Language(
    "first_choices({})", "demand({}, {{{}}})", lambda r: f"count({r})", "(({}) // {})", "*", {}, " and "
)
LEAN = Language(
    "firstChoices {}",
    "demand {} [{}]",
    lambda r: f"count {list(r)}",
    "(({}) / {})",
    " * ",
    {">=": "≥", "<=": "≤", "==": "="},
    " ∧ ",
)
LATEX = Language(
    "f_{{{}}}",
    r"d_{{{}}}(\{{{}\}})",
    lambda r: f"c({_listed(r)})",
    r"\lfloor ({}) / {} \rfloor",
    "",
    {">=": r"\ge", "<=": r"\le", "==": "="},
    r" \text{ and } ",
)
