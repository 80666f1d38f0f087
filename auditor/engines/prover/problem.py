"""The `Problem` that a mechanism gets in a traced call."""

from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

from auditor.engines.prover.integers import TracedInt
from auditor.engines.prover.recorder import READS_ORDER, Gap, Recorder, Stop
from auditor.engines.prover.terms import Atom, Condition, term_of
from auditor.model.menus import NOTHING, Menu
from auditor.model.problem import Problem, problem_of
from auditor.model.profile import Case
from auditor.plugins.trust.library import PRIVATE_TO_PROBLEM

PRIVATE = "uses a private part of the Problem. Use its documented methods"


class TracedProblem(Problem):
    """It answers as the plain problem of a case does, with numbers that remember what they count."""

    __slots__ = ("_traced_by", "_traced_plain")
    _traced_by: Recorder
    _traced_plain: Problem

    def __init__(self, case: Case, recorder: Recorder) -> None:
        object.__setattr__(self, "_traced_by", recorder)
        object.__setattr__(self, "_traced_plain", problem_of(case))

    @property
    def goods(self) -> tuple[int, ...]:
        return self._traced_plain.goods

    @property
    def n(self) -> int:
        return self._traced_number(Atom("n"), self._traced_plain.n)

    @property
    def t(self) -> int:
        return self._traced_number(Atom("t"), self._traced_plain.t)

    @property
    def u(self) -> int:
        return self._traced_number(Atom("u"), self._traced_plain.u)

    @property
    def rankings(self) -> NoReturn:
        self._traced_by.gap = Gap(READS_ORDER, costly=True)
        raise Stop

    def demand(self, j: int, menu: Iterable[int] = ()) -> int:
        rivals, good = self._menu(menu), self._good(j)
        atom = Atom("demand", good, tuple(sorted(rivals - {good})))
        return self._traced_number(atom, self._traced_plain.demand(good, rivals))

    def count(self, ranking: Iterable[int]) -> int:
        report = self._ranking(ranking)
        return self._traced_number(Atom("count", 0, report), self._traced_plain.count(report))

    def is_feasible(self, menu: Iterable[int]) -> bool:
        return self._traced_test("feasible", menu)

    def is_uncontestable(self, menu: Iterable[int]) -> bool:
        return self._traced_test("uncontestable", menu)

    def is_stable(self, menu: Iterable[int]) -> bool:
        return self._traced_test("stable", menu)

    def stable_menus(self) -> Iterator[Menu]:
        """One decision for each menu. Pruning by feasibility would split paths that give the same menus."""
        level = [NOTHING]
        while level:
            yield from (menu for menu in level if self.is_stable(menu))
            level = [menu | {j} for menu in level for j in self.goods[max(menu, default=0) :]]

    def _traced_number(self, atom: Atom, value: int) -> int:
        return TracedInt(self._traced_by, term_of(atom), value)  # type: ignore[return-value]

    def _traced_test(self, kind: Any, menu: Iterable[int]) -> bool:
        offered = self._menu(menu)
        truth = getattr(self._traced_plain, f"is_{kind}")(offered)
        return self._traced_by.decide(Condition(kind, menu=tuple(sorted(offered))), truth)

    def __getattr__(self, name: str) -> NoReturn:
        if name in PRIVATE_TO_PROBLEM:
            self._traced_by.decline(PRIVATE)
        raise AttributeError(name)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        self._traced_by.decline(PRIVATE)

    def __delattr__(self, name: str) -> NoReturn:
        self._traced_by.decline(PRIVATE)

    def __reduce_ex__(self, _: object) -> NoReturn:
        self._traced_by.decline("copies the Problem. Pass it on as it is")
