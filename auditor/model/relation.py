"""A spec that names a change, and says in plain Python which menus may stand on its two sides.

Its arguments are finite, so no engine translates it. They call it, and so learn its truth table.
"""

import inspect
import reprlib
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from types import FrameType
from typing import Any

from auditor.model.errors import InputError, unknown_name
from auditor.model.menus import NOTHING, Menu, Ranking
from auditor.model.notation import menu_text
from auditor.model.rows import rows_of
from auditor.model.usercode import blame, user_line
from auditor.model.witness import Change, Witness

PARAMETERS: dict[Change, tuple[str, ...]] = {
    "report": ("before", "after", "old", "new"),
    "join": ("before", "after", "new"),
    "merge": ("first", "second", "both"),
    "raise-t": ("before", "after"),
    "raise-u": ("before", "after"),
}

Arguments = tuple[Menu | Ranking, ...]
"""The menus that a relation takes, and then its rankings."""


def check_change(change: object) -> None:
    if not isinstance(change, str):
        raise InputError(f'@relation needs a change, as in @relation("join"): {", ".join(PARAMETERS)}')
    if change not in PARAMETERS:
        raise unknown_name("change", change, PARAMETERS)


@dataclass(frozen=True, eq=False)
class Relation:
    """What `@relation` makes of a function."""

    name: str
    summary: str
    statement: Callable[..., object]
    change: Change

    def __post_init__(self) -> None:
        check_change(self.change)
        wanted = PARAMETERS[self.change]
        try:
            signature = inspect.signature(self._with_goods(1), follow_wrapped=False)
            signature.bind(*wanted)
            # The arguments go by position, so `new, old` would be handed each other's values.
            names = zip(signature.parameters, wanted, strict=False)
            is_right = all(name == meant or name not in wanted for name, meant in names)
        except (TypeError, ValueError):
            is_right = False
        if not is_right:
            raise InputError(
                f'the relation {self.name!r} has the wrong parameters. For "{self.change}" they are '
                f"({', '.join(wanted)}), and then `goods` if you want it"
            )

    @property
    def definition(self) -> str:
        return f"""@relation("{self.change}") on ({", ".join(PARAMETERS[self.change])})"""

    def fits(self, witness: Witness) -> bool:
        """Whether the witness's profiles differ by exactly this relation's change."""
        other = witness.other_profile
        if witness.change != self.change or not (other and other.runs and witness.profile.runs):
            return False
        if witness.deviations or witness.permuted_profile or witness.relabelling:
            return False
        movers = [(row.first is None, row.second is None, row.size) for row in rows_of(witness) if row.moves]
        return movers == {"report": [(False, False, 1)], "join": [(True, False, 1)]}.get(self.change, [])

    def is_broken_by(self, witness: Witness) -> bool:
        if not self.fits(witness):
            return False
        menus = [menu or NOTHING for menu in witness.menus]
        rankings = [each for row in rows_of(witness) if row.moves for each in row[:2] if each is not None]
        return not self.judge(witness.g)((*menus, *rankings))

    def judge(self, g: int) -> Callable[[Arguments], bool]:
        """The relation for g goods. It says whether it allows some arguments, or raises `InputError`."""
        function, is_report = self._with_goods(g), self.change == "report"

        def allows(arguments: Arguments) -> bool:
            if is_report and arguments[2] == arguments[3]:
                return True  # That is no change, so the relation is not asked.
            try:
                answer = function(*arguments)
            except (Exception, SystemExit) as error:
                raise InputError(f"{self._call_text(arguments)} raised {blame(error)}") from None
            if answer is True or answer is False:
                return answer
            if type(answer).__name__ in ("bool", "bool_") and type(answer).__module__ == "numpy":
                return bool(answer)
            raise InputError(
                f"{self._call_text(arguments)} returned {reprlib.repr(answer)}, and must return True or False"
                + _returning_line(function, arguments)
            )

        return allows

    def _with_goods(self, g: int) -> Callable[..., object]:
        """The function, with the tuple of goods filled in if it asks for that."""
        goods = tuple(range(1, g + 1))
        parameters = list(inspect.signature(self.statement).parameters.values())
        if not parameters or parameters[-1].name != "goods":
            return self.statement
        if parameters[-1].kind is inspect.Parameter.POSITIONAL_ONLY:
            raise TypeError("the goods are passed by name")
        return partial(self.statement, goods=goods)

    def _call_text(self, arguments: Arguments) -> str:
        values = (menu_text(each) if isinstance(each, frozenset) else repr(each) for each in arguments)
        given = ", ".join(map("{} = {}".format, PARAMETERS[self.change], values))
        return f"for {given}, the relation {self.name!r}"


def _returning_line(function: Callable[..., object], arguments: Sequence[Any]) -> str:
    """Where a call returns from. A value does not say where it was made, so the call is run again."""
    returns: list[tuple[str, int]] = []

    def note(frame: FrameType, event: str, _value: object) -> None:
        if event == "return":
            returns.append((frame.f_code.co_filename, frame.f_lineno))

    previous = sys.getprofile()
    sys.setprofile(note)
    with suppress(Exception, SystemExit):
        function(*arguments)
    sys.setprofile(previous)
    where = user_line(returns)
    return f"\n  {where}: {where.code}".rstrip(": ") if where else ""
