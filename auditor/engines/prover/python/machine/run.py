"""The state of one call of a mechanism, in parts that each have one job."""

import ast
import contextlib
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

from .. import terms
from ..terms import ORDER, Guard, Term, Truth, Whole
from ..values.kinds import Cell, Value
from ..values.merging import spent
from .control import Control, Place, Trouble
from .memory import Journal, Memory
from .observations import Observations
from .problems import AnyProblem


@dataclass
class Unknowns:
    """What the unknowns of a translation stand for. All its runs share this."""

    lines: list[tuple[int, Place]]
    """The line that had been reached when each of some terms was made."""
    origins: dict[Hashable, tuple[Place, str]] = field(default_factory=dict)
    """Why each is unknown, in words that continue "the mechanism"."""
    names: dict[Hashable, object] = field(default_factory=dict)
    agents: dict[Term, int] = field(default_factory=dict)
    """Those that are the index of an agent, with the place of that agent's ranking."""
    own_agents: dict[Term, int] = field(default_factory=dict)
    """Those of them that a loop gives each agent's value in turn, with the time at which it began."""

    def name_for(self, *facts: Hashable) -> object:
        """A short name for a value that these facts fix. The same facts give the same unknown."""
        return self.names.setdefault(facts, object())


@dataclass
class Traits:
    """What has been learnt about the mechanism as a whole. All the runs of a translation share this."""

    pure: bool
    """Whether it has passed the gate of trust, so that CPython may run parts of it."""
    forgotten: dict[ast.AST, str] | None = None
    """The statements that are skipped, each with the reason. None if none may be."""
    reads_order: bool = False
    draws: bool = False
    """Whether it seeds a random generator."""
    costly: bool = False
    """Whether a plain call may take about n steps."""
    float_marks: int | None = None
    """The marks of the numbers that go into floats, once any does."""
    prefixes: list[tuple[Whole, ...]] = field(default_factory=list)
    """How many agents of each ranking come before a point at which `rankings` is cut."""


@dataclass
class Heap:
    """What is known about all the objects of a run together."""

    borrowed: dict[Hashable, tuple[object, Value]] = field(default_factory=dict)
    """The objects that outlive the call, by id, each with the value that stands for it."""
    writers: dict[type, Cell[Any]] = field(default_factory=dict)
    """For each type, which of its shared objects has been changed, if one has."""
    leaked: bool = False
    """Whether code that cannot be seen into has been handed an object that it may give back."""
    has_forgotten: bool = False
    """Whether a statement has been skipped, so that an opaque value may hold code of the user's."""
    has_own_classes: bool = False
    """Whether the run has defined a class, whose methods may reach any of its variables."""
    removed: set[Value] = field(default_factory=set)
    """The small integers that have been taken out of some set."""
    sets_ascend: bool = True
    """Whether every set of the integers 0 to 7 is still known to be read in ascending order."""
    discoveries: list[int] = field(default_factory=list)
    """When the objects were made that something has since been learnt about. A younger loop starts again."""

    def leak(self) -> None:
        self.discoveries += [] if self.leaked else [0]
        self.leaked = True

    def forget_set_order(self) -> None:
        self.discoveries += [0] if self.sets_ascend else []
        self.sets_ascend = False


@dataclass(kw_only=True, eq=False)
class Run(Control):
    problem: AnyProblem
    unknowns: Unknowns
    traits: Traits
    observations: Observations
    heap: Heap = field(default_factory=Heap)
    stack: list[tuple[object, Guard]] = field(default_factory=list)
    """The functions in progress, each with the guard at its call."""
    while_loops: int = 0
    call: Callable[..., Value] = field(init=False)
    attribute: Callable[[Value, str], Value] = field(init=False)
    """The interpreter sets these two. By them the lower layers can do all that a mechanism can."""

    def __post_init__(self) -> None:
        self.memory = Memory(self)

    def method(self, owner: Value, name: str, /, *arguments: Value) -> Value:
        return self.each(owner, lambda case: self.call(self.attribute(case, name), *arguments))

    def named(self, name: Hashable, marks: int, why: str, *form: Any, **more: Any) -> Term:
        """An unknown. Those of one name are one value, so a name must hold all that the value depends on."""
        self.unknowns.origins.setdefault(name, (self.place, why))
        return terms.unknown(name, marks, *form, **more)

    @property
    def marks(self) -> int:
        """Those of a value that may depend on the order of the agents, and differ from round to round."""
        return ORDER | self.memory.loop_marks()

    def fresh(self, why: str, *form: Any, **more: Any) -> Term:
        """An unknown that equals no other. To answer with one is always sound, if it has the right type."""
        return self.named(object(), self.marks, why, *form, **more)

    def unseen(self, text: str, test: Truth = True) -> None:
        """Go on as if some code returns. Within `try`, its author may well expect it not to."""
        self.traits.costly = True
        self.note(Trouble.DECLINED if self.handlers else Trouble.UNSEEN, text, test)

    @contextlib.contextmanager
    def out_of_turn(self) -> Iterator[Journal]:
        """Run code that Python would run later, less often or not at all.

        That changes nothing if the code has no effects, and if whatever it raises is a fault.
        """
        handlers, self.handlers, mark = self.handlers, 0, len(self.faults)
        try:
            with self.memory.journal() as effects:
                yield effects
        finally:
            self.handlers = handlers
            for place, fault in enumerate(self.faults[mark:] if handlers else (), mark):
                if fault.trouble is not Trouble.DECLINED:
                    self.faults[place] = fault._replace(
                        trouble=Trouble.DECLINED, text=f"{fault.text} within `try`"
                    )
            if any(cell.combine is not spent for cell in effects.heads):
                why = "changes variables from within a generator, a comparison or a cached function"
                self.note(Trouble.DECLINED, why)
