"""Integer terms and conditions about one profile, as plain hashable data.

They name quantities rather than solver variables, so one trace serves every profile in a query.
"""

from typing import Literal, NamedTuple


class Atom(NamedTuple):
    """A quantity of the Problem, or an operation that is not linear. A `floor` has a positive divisor."""

    kind: Literal["n", "t", "u", "demand", "count", "floor", "times", "abs"]
    good: int = 0
    goods: tuple[int, ...] = ()
    operands: tuple["Term", ...] = ()
    depth: int = 0


class Term(NamedTuple):
    """A constant plus multiples of atoms. The atoms are sorted, so equal sums are equal terms."""

    parts: tuple[tuple[Atom, int], ...] = ()
    constant: int = 0

    @property
    def depth(self) -> int:
        return max((atom.depth for atom, _ in self.parts), default=0)

    def plus(self, other: "Term") -> "Term":
        weights = dict(self.parts)
        for atom, weight in other.parts:
            weights[atom] = weights.get(atom, 0) + weight
        return Term(
            tuple(sorted(part for part in weights.items() if part[1])), self.constant + other.constant
        )

    def scaled(self, factor: int) -> "Term":
        parts = tuple((atom, weight * factor) for atom, weight in self.parts) if factor else ()
        return Term(parts, self.constant * factor)


def term_of(atom: Atom) -> Term:
    return Term(((atom, 1),))


def applied(kind: Literal["floor", "times", "abs"], *operands: Term) -> Term:
    return term_of(Atom(kind, operands=operands, depth=1 + max(term.depth for term in operands)))


class Condition(NamedTuple):
    """`term >= 0`, `term == 0`, or one of the paper's properties of `menu`."""

    kind: Literal[">=", "==", "feasible", "uncontestable", "stable"]
    term: Term = Term()
    menu: tuple[int, ...] = ()


Decision = tuple[Condition, bool]


class Size(NamedTuple):
    """The bound `factor * m ** degree` on a magnitude, where m is the largest of `parameters`."""

    factor: int
    degree: int = 0
    parameters: frozenset[str] = frozenset()

    def plus(self, other: "Size") -> "Size":
        degree = max(self.degree, other.degree)
        return Size(self.factor + other.factor, degree, self.parameters | other.parameters)

    def times(self, other: "Size") -> "Size":
        degree = self.degree + other.degree
        return Size(self.factor * other.factor, degree, self.parameters | other.parameters)


def size_of(term: Term) -> Size:
    total = Size(abs(term.constant))
    for atom, weight in term.parts:
        if atom.operands:
            size = size_of(atom.operands[0])
            size = size.times(size_of(atom.operands[1])) if atom.kind == "times" else size
        else:
            size = Size(1, 1, frozenset([atom.kind if atom.kind in ("t", "u") else "n"]))
        total = total.plus(size.times(Size(abs(weight))))
    return total
