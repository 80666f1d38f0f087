"""Calling a mechanism on one case, and judging what comes back. Do this inside a sandbox."""

import inspect
import reprlib
from collections.abc import Callable, Mapping

from auditor.model.errors import InputError
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Menu, as_good
from auditor.model.notation import menu_text
from auditor.model.problem import Problem, problem_of
from auditor.model.profile import Case, TooManyAgents
from auditor.model.usercode import describe, first_line, location, raised_at
from auditor.model.witness import Failure, Location, MechanismError
from auditor.runtime.budget import Undecided
from auditor.runtime.watch import watching


class NotAMenu(Exception):
    """The message continues the words "The mechanism"."""


def as_answer(answer: object, g: int) -> Menu | None:
    """What a mechanism returned, as a menu. A generator runs here, so the user's errors can too."""
    if answer is None:
        return None
    # Text and mappings are iterable, but "" and {1: False} would be misread as menus.
    if isinstance(answer, str | bytes | bytearray | Mapping) or not hasattr(type(answer), "__iter__"):
        if inspect.iscoroutine(answer):
            answer.close()
        raise NotAMenu(
            f"returned {reprlib.repr(answer)}, which is not a menu: return a set of goods, or None"
        )
    menu = set()
    for item in answer:  # type: ignore[attr-defined]
        try:
            menu.add(as_good(item, g))
        except InputError:
            shown = reprlib.repr(item)
            raise NotAMenu(
                f"offered {shown}, which is not a good: the goods are the integers 1..{g}"
            ) from None
    return frozenset(menu)


def failure_from(error: BaseException, mechanism: Mechanism, case: Case | None) -> MechanismError | Undecided:
    """The failure for an exception out of a mechanism or out of `as_answer`."""
    if isinstance(error, TooManyAgents):
        return Undecided(str(error))
    if isinstance(error, NotAMenu):
        return MechanismError(Failure("bad-menu", str(error), case, definition(mechanism)))
    where = raised_at(error) or definition(mechanism)
    if isinstance(error, SystemExit):
        return MechanismError(Failure("exited", f"called exit({error.code!r})", case, where))
    verb = "asked a bad question:" if isinstance(error, InputError) else "raised"
    return MechanismError(Failure("raised", f"{verb} {describe(error)}", case, where))


def two_answers(mechanism: Mechanism, case: Case, one: Menu | None, other: Menu | None) -> MechanismError:
    message = f"answered one profile in two ways: {menu_text(one)}, then {menu_text(other)}"
    return MechanismError(Failure("nondeterministic", message, case, definition(mechanism)))


def definition(mechanism: Mechanism) -> Location | None:
    """The line that defines the mechanism, for failures that have no line of their own."""
    file, start = first_line(inspect.unwrap(mechanism.function))
    if not file:
        return None
    lines = (location(file, start + offset) for offset in range(20))
    first = location(file, start)
    return (
        next((line for line in lines if line.code.startswith(("def ", "async def "))), first)
        if first.code.startswith("@")
        else first
    )


def call(mechanism: Mechanism, case: Case, problem: Problem | None = None) -> Menu | None:
    """The mechanism's menu for a case, or `MechanismError`. `problem` may be a faster view of the case."""
    problem = problem or problem_of(case)
    with watching([case]):
        try:
            return as_answer(mechanism.function(problem), case.g)
        except BaseException as error:
            raise failure_from(error, mechanism, case) from None


def steady_call(
    mechanism: Mechanism, case: Case, times: int = 3, view: Callable[[Case], Problem] = problem_of
) -> Menu | None:
    """Like `call`, but ask several times, each on a new `view(case)`, and insist on one answer."""
    menu = call(mechanism, case, view(case))
    for _ in range(times - 1):
        if (again := call(mechanism, case, view(case))) != menu:
            raise two_answers(mechanism, case, menu, again)
    return menu
