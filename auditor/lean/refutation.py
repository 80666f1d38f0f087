"""A proof that some clauses have no model, as data for the checker in `Refutation.lean`.

CaDiCaL lists the clauses that it learned, but not how. Here each one that the end depends on is derived again
by unit propagation, which gives a chain of resolutions that Lean can follow without any search.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pysat.solvers import Cadical195

from auditor.lean.text import fixed_text, long_list
from auditor.runtime.sandbox import InternalError

T = TypeVar("T")
Clause = frozenset[int]
"""Literals as Lean has them: 2x says that the variable x is true, and 2x + 1 that it is false."""
Chain = list[tuple[int, int]]
"""A clause by its number, then each clause to resolve with and its pivot. The first pivot means nothing."""

_BITS_IN_A_BLOCK = 16_000
_BLOCKS_IN_A_LIST = 32  # As in `unpack`.
_STEPS_IN_A_THEOREM = 30_000
"""The kernel forgets nothing until a theorem ends, so this bounds its memory."""


@dataclass(frozen=True)
class Refutation:
    used: list[int]
    """The places, in increasing order, of the given clauses that the proof needs."""
    clauses: list[Clause]
    """Those clauses, and then the derived ones. The last is empty."""
    chains: list[Chain]
    """How each derived clause follows from earlier ones."""

    @property
    def steps(self) -> int:
        """The number of resolutions, to which Lean's time is proportional."""
        return sum(map(len, self.chains))


def refute(clauses: Iterable[Iterable[int]]) -> Refutation:
    """A refutation of clauses that have no model. Variables count from 0, and should leave few gaps."""
    given = list(map(frozenset, clauses))
    every = [*given, *_learned(given), frozenset()]
    propagation = _Propagation(every)
    chains: dict[int, Chain] = {}
    needed = 1 << len(every) - 1
    for number in reversed(range(len(given), len(every))):
        if needed >> number & 1:
            chains[number] = propagation.chain(number, needed)
            for source, _ in chains[number]:
                needed |= 1 << source
    kept = [number for number in range(len(every)) if needed >> number & 1]
    places = {number: place for place, number in enumerate(kept)}
    return Refutation(
        [number for number in kept if number < len(given)],
        [every[number] for number in kept],
        [[(places[source], pivot) for source, pivot in chain] for chain in reversed(chains.values())],
    )


def _learned(given: Sequence[Clause]) -> Iterator[Clause]:
    """What CaDiCaL learns before the empty clause. Keeping the clauses that it deletes does no harm."""
    with Cadical195(with_proof=True) as solver:
        for clause in given:
            solver.add_clause([(literal // 2 + 1) * (-1 if literal % 2 else 1) for literal in sorted(clause)])
        if solver.solve():
            raise InternalError("the clauses of a certificate have a model")
        lines: list[str] = solver.get_proof()
    for line in lines:
        if line == "0":
            return
        if not line.startswith("d"):
            yield frozenset(2 * (abs(each) - 1) + (each < 0) for each in map(int, line.split()[:-1]))


class _Propagation:
    """Unit propagation on all the clauses at once. A set of clauses is an integer with a bit for each."""

    def __init__(self, clauses: Sequence[Clause]) -> None:
        self._clauses = clauses
        self._containing: dict[int, int] = defaultdict(int)
        self._short = 0
        # For each clause, its literals that are not false, less two, in binary: one integer for each digit.
        # So a subtraction borrows past the highest digit just when the clause becomes a unit.
        self._spare = [0] * max(map(len, clauses)).bit_length()
        for number, clause in enumerate(clauses):
            bit = 1 << number
            for literal in clause:
                self._containing[literal] |= bit
            if len(clause) < 2:
                self._short |= bit
            for digit in range(len(self._spare)):
                if len(clause) - 2 >> digit & 1:
                    self._spare[digit] |= bit

    def chain(self, number: int, preferred: int) -> Chain:
        """Derive a clause, or a part of it, from earlier ones, and from the `preferred` where possible."""
        unsatisfied = (1 << number) - 1
        units, spare = self._short & unsatisfied, [digit & unsatisfied for digit in self._spare]
        assumed = [literal ^ 1 for literal in sorted(self._clauses[number])]
        false: set[int] = set()
        forced: Chain = []
        conflicts = 0
        while not conflicts:
            if assumed:
                literal = assumed.pop()
            elif not units:
                raise InternalError("a clause that the solver learned does not follow by unit propagation")
            else:
                unit = (units & preferred or units).bit_length() - 1
                if not (left := self._clauses[unit] - false):
                    conflicts = 1 << unit
                    break
                (literal,) = left
                forced.append((unit, literal))
            false.add(literal ^ 1)
            unsatisfied ^= unsatisfied & self._containing[literal]
            borrow = unsatisfied & self._containing[literal ^ 1]
            conflicts = units & borrow
            for place, digit in enumerate(spare):
                spare[place] = digit = digit ^ borrow
                borrow &= digit
            units = units & unsatisfied | borrow
        conflict = (conflicts & preferred or conflicts).bit_length() - 1
        chain, met = [(conflict, 0)], set(self._clauses[conflict])
        for unit, literal in reversed(forced):
            if literal ^ 1 in met:
                chain.append((unit, literal))
                met |= self._clauses[unit]
        return chain


def checker_text() -> str:
    """The checker. It defines `Literal` and `Satisfies`, and proves `literal_true` and `literal_false`."""
    return fixed_text("Refutation")


def refutation_text(refutation: Refutation, clauses: str) -> str:
    """Lean text that proves `unsatisfiable (v) (all : ∀ clause ∈ clauses, Satisfies v clause) : False`.

    `clauses` is a Lean term of type `List (List Nat)`. It must compute to the clauses of `refutation.used`,
    in that order. The literals of a clause may come in any order.
    """
    width = 2 + max(max(clause, default=0) for clause in refutation.clauses)
    size = 1 + _BITS_IN_A_BLOCK // width
    masks = [sum(1 << literal for literal in clause) for clause in refutation.clauses]
    blocks = [
        _numeral(sum(mask << width * k for k, mask in enumerate(some))) for some in _batches(masks, size)
    ]
    lists = long_list(long_list(some).lstrip() for some in _batches(blocks, _BLOCKS_IN_A_LIST))
    count = len(refutation.used)
    parts = [
        "section\nopen Refutation",
        f"noncomputable def Learned.blocks : List (List Nat) :={lists}",
        f"noncomputable def Learned.table : Table := ⟨{width}, unpack {width} {size} blocks⟩",
        f"theorem Learned.known{count} {{v}} (all : ∀ clause ∈ {clauses}, Satisfies v clause) :\n"
        f"    Known v table {count} := given _ _ all (by decide +kernel)",
    ]
    proof = f"Learned.known{count} all"
    for chains in _theorems(refutation.chains):
        start, count = count, count + len(chains)
        numbers = long_list(_numeral(_packed(chain, width, i)) for i, chain in enumerate(chains, start))
        parts.append(
            f"noncomputable def Learned.chains{count} : List Nat :={numbers}\n"
            f"theorem Learned.known{count} {{v}} (known : Known v table {start}) :\n"
            f"    Known v table {count} := derived known _ chains{count} (by decide +kernel)"
        )
        proof += f"\n    |> Learned.known{count}"
    parts.append(
        f"theorem unsatisfiable (v : Nat → Prop) (all : ∀ clause ∈ {clauses}, Satisfies v clause) :\n"
        f"    False := empty (last := {count - 1}) ({proof}) (by decide +kernel)"
    )
    return "\n\n".join([*parts, "end"])


def _packed(chain: Chain, width: int, earlier: int) -> int:
    """A chain as the digits that `derive` reads. No variable is a pivot twice, so its length fits."""
    number = 0
    for source, pivot in reversed([(chain[0][0], len(chain) - 1), *chain[1:]]):
        number = (number * earlier + source) * width + pivot
    return number


def _numeral(number: int) -> str:
    """Lean reads a raw numeral much faster than an ordinary one."""
    return f"nat_lit {number:#x}"


def _batches(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _theorems(chains: Sequence[Chain]) -> Iterator[list[Chain]]:
    """The chains, in as many runs as there are to be theorems."""
    run: list[Chain] = []
    steps = 0
    for chain in chains:
        if steps > _STEPS_IN_A_THEOREM:
            yield run
            run, steps = [], 0
        run.append(chain)
        steps += len(chain) + 20  # A chain has a cost of its own, however short it is.
    yield run
