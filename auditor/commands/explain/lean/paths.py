"""The paths through a table, and the few tests that keep two or three paths from going together.

z3 finds both, so that Lean has no search to do. A literal 2k says that test k is true, and 2k + 1 that it is
false.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import z3

from auditor.commands.explain.result import ExplainResult
from auditor.commands.explain.wording import counts_towards
from auditor.engines.tiling.tiles import Atom, Form
from auditor.lean.text import NoCertificate
from auditor.model.menus import NOTHING, Ranking
from auditor.runtime.budget import Budget
from auditor.symbolic.population import total
from auditor.symbolic.solver import in_scope, satisfiable

MOST_PATHS = 400
Conflict = tuple[tuple[int, ...], ...]
"""For each side, some literals. They are never all true."""


@dataclass(frozen=True)
class Side:
    """One of the profiles that a spec compares, in terms of one or two unknown profiles."""

    parts: tuple[int, ...] = (0,)
    more: tuple[Ranking, ...] = ()
    """Further agents."""
    names: tuple[int, ...] | None = None
    """The goods' new names."""
    raised: str = ""
    """The threshold that is larger by one."""

    def renamed(self, ranking: Ranking) -> Ranking:
        return tuple(self.names[j - 1] for j in ranking) if self.names else ranking


class Paths:
    def __init__(self, table: ExplainResult, budget: Budget) -> None:
        self._scope, self._budget, self._rows = table.scope, budget, table.cases
        self.menus = list(dict.fromkeys(row.menu or NOTHING for row in self._rows))
        self.tests = list(dict.fromkeys(test for row in self._rows for test in row.tests))
        self.leaves: list[tuple[tuple[int, ...], int]] = []
        """For each path, its literals and the number of its menu."""
        self._counts = [{r: z3.Int(f"count{part}{r}") for r in self._scope.rankings} for part in (0, 1)]
        self._solver = z3.SimpleSolver()
        self._solver.set("core.minimize", True)
        self._solver.add(*(count >= 0 for counts in self._counts for count in counts.values()))
        self._sides: dict[Side, tuple[Any, list[Any]]] = {}

    def _terms(self, side: Side) -> tuple[Any, list[Any]]:
        """A switch that puts the side in the scope, and one for each of its literals."""
        values: dict[Atom, Any] = {Atom("1"): z3.IntVal(1)}

        def value(atom: Atom) -> Any:
            if atom in values:
                return values[atom]
            if atom.kind in ("t", "u"):
                term = z3.Int(atom.kind) + int(side.raised == atom.kind)
            elif atom.kind == "floor":
                term = added(atom.parts) / atom.number
            else:
                counts = (each for part in side.parts for each in self._counts[part].items())
                term = total([count for r, count in counts if counts_towards(side.renamed(r), atom)])
                term += sum(counts_towards(r, atom) for r in side.more)
            return values.setdefault(atom, term)

        def added(form: Form) -> Any:
            return total([factor * value(atom) for atom, factor in form])

        def switch(condition: Any) -> Any:
            self._solver.add((name := z3.FreshBool()) == condition)
            return name

        if side not in self._sides:
            inside = z3.And(in_scope(self._scope, value(Atom("n")), value(Atom("t")), value(Atom("u"))))
            tests = [switch(added(test) >= 0) for test in self.tests]
            self._sides[side] = switch(inside), [x for test in tests for x in (test, z3.Not(test))]
        return self._sides[side]

    def _is_possible(self, literals: Sequence[int]) -> bool:
        inside, terms = self._terms(Side())
        return satisfiable(self._solver, self._budget, inside, *(terms[k] for k in literals))

    def walk(
        self,
        text: Callable[[Form], str],
        path: tuple[int, ...] = (),
        known: Mapping[Form, bool] | None = None,
    ) -> Iterator[str]:
        """Fill `leaves`, and give the tactics which prove that each profile takes one of those paths."""
        known, reasons = dict(known or {}), []
        for row in self._rows:
            for place, test in enumerate(row.tests):
                k = self.tests.index(test)
                if test not in known:
                    answers = [x for x in (0, 1) if self._is_possible([*path, 2 * k + x])]
                    if len(answers) == 2:
                        yield f"by_cases h{k} : {text(test)}"
                        for x in answers:
                            lines = self.walk(text, (*path, 2 * k + x), known | {test: not x})
                            yield from (f"{' ' if i else '·'} {line}" for i, line in enumerate(lines))
                        return
                    known[test] = answers == [0]
                    yield f"have h{k} : {'' if known[test] else '¬'}({text(test)}) := by omega"
                if not known[test]:
                    part = ".2" * place + ".1" * (place < len(row.tests) - 1)
                    reasons.append(f"skip_row (fun x => h{k} x{part}) <|")
                    break
            else:
                break
        if len(self.leaves) == MOST_PATHS:
            raise NoCertificate(f"the table has over {MOST_PATHS} paths, which is too many for Lean")
        self.leaves.append((path, self.menus.index(row.menu or NOTHING)))
        tests = ", ".join(f"h{self.tests.index(test)}" for test in row.tests)
        last = f"if_pos ⟨{tests}⟩" if len(row.tests) > 1 else f"if_pos {tests}" if tests else "rfl"
        facts = "".join(f"And.intro h{literal // 2} <| " for literal in path)
        yield f"refine ⟨({list(path)}, {self.leaves[-1][1]}), by decide, {facts}trivial, ?_⟩"
        yield f"exact {' '.join([*reasons, last])}"

    def conflicts(self, sides: Sequence[Side], forbidden: set[tuple[int, ...]]) -> list[Conflict]:
        """Enough of them to exclude each choice of paths whose menus are forbidden."""
        insides, terms = zip(*map(self._terms, sides), strict=True)
        found: list[list[set[int]]] = []
        for choice in product(self.leaves, repeat=len(sides)):
            paths, menus = zip(*choice, strict=True)
            if menus not in forbidden or any(all(map(set.issubset, each, paths)) for each in found):
                continue
            asked = [terms[side][k] for side, path in enumerate(paths) for k in path]
            if satisfiable(self._solver, self._budget, *insides, *asked):
                raise NoCertificate("the table breaks a spec that the audit found to hold")
            core = {each.get_id() for each in self._solver.unsat_core()}
            found.append([{k for k in path if terms[i][k].get_id() in core} for i, path in enumerate(paths)])
        return [tuple(tuple(sorted(side)) for side in each) for each in found]
