"""The four kinds of spec. Each can judge a witness from the plain definitions."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, overload

from auditor.model.errors import InputError, whole_number
from auditor.model.menus import NOTHING, Menu, prefers
from auditor.model.problem import problem_of
from auditor.model.relation import Relation, check_change
from auditor.model.scope import Scope, Span
from auditor.model.usercode import blame
from auditor.model.witness import Change, Witness

if TYPE_CHECKING:
    from auditor.model.terms import Terms

Statement = Callable[["Terms", Menu], Any]


@dataclass(frozen=True, eq=False)
class MenuSpec:
    """A condition on one profile and its menu, stated as a formula for each menu."""

    name: str
    summary: str
    statement: Statement
    needs_menu: bool = False
    """Whether finding no menu is a violation. Otherwise it counts as the empty menu."""
    _formulas: dict[tuple[int, Menu], Any] = field(default_factory=dict, init=False, repr=False)

    def formula(self, g: int, menu: Menu | None) -> Any:
        """The sympy condition under which offering `menu` meets the spec."""
        import sympy

        from auditor.model.formula import evaluate
        from auditor.model.inversion import refusing_inverted_bools
        from auditor.model.terms import Terms, as_condition

        if menu is None and self.needs_menu:
            return sympy.false
        key = g, menu or NOTHING
        if key not in self._formulas:
            try:
                with refusing_inverted_bools(self.statement):
                    formula = as_condition(self.statement(Terms(g), key[1]))
                evaluate(formula, lambda _: 1)
            except (Exception, SystemExit) as error:
                raise InputError(f"the spec {self.name!r} cannot be stated: {blame(error)}") from None
            self._formulas[key] = formula
        return self._formulas[key]

    def fits(self, witness: Witness) -> bool:
        """Whether the witness has the form that this spec is about, whatever its menus are."""
        return len(witness.menus) == 1

    def is_broken_by(self, witness: Witness) -> bool:
        from auditor.model.formula import holds_at

        return not holds_at(self.formula(witness.g, witness.menu), problem_of(witness.case))


@dataclass(frozen=True)
class IncentiveSpec:
    """No group of up to `coalition` agents can make each member strictly better off by deviating."""

    name: str
    summary: str
    definition: str
    deviation: Literal["misreport", "abstain"] = "misreport"
    coalition: int = 1

    def __post_init__(self) -> None:
        # The engines know these three kinds only, and would pass any other without having checked it.
        alone = whole_number("coalition", self.coalition) == 1
        if self.deviation != "misreport" and not (self.deviation == "abstain" and alone):
            raise InputError("the deviation is 'misreport', or 'abstain' with a coalition of 1")

    def fits(self, witness: Witness) -> bool:
        agents = {each.agent for each in witness.deviations}
        abstain = self.deviation == "abstain"
        return (
            1 <= len(agents) == len(witness.deviations) <= self.coalition
            and all((each.report is None) == abstain for each in witness.deviations)
            and not (abstain and len(agents) == witness.n)
        )

    def is_broken_by(self, witness: Witness) -> bool:
        before, after = witness.menu or NOTHING, witness.menu_after or NOTHING
        truths = (witness.profile.ranking_of(each.agent) for each in witness.deviations)
        return self.fits(witness) and all(prefers(ranking, after, before) for ranking in truths)


@dataclass(frozen=True)
class SymmetrySpec:
    """Renaming the agents leaves the menu alone; renaming the goods renames it."""

    name: str
    summary: str
    definition: str
    renames: Literal["agents", "goods"]

    def __post_init__(self) -> None:
        if self.renames not in ("agents", "goods"):
            raise InputError(f"a symmetry renames 'agents' or 'goods', got {self.renames!r}")

    def fits(self, witness: Witness) -> bool:
        if witness.deviations:
            return False
        if self.renames == "goods":
            return sorted(witness.relabelling or ()) == list(range(1, witness.g + 1))
        permuted = witness.permuted_profile
        return (
            witness.relabelling is None
            and permuted is not None
            and permuted.counts() == witness.profile.counts()
        )

    def is_broken_by(self, witness: Witness) -> bool:
        return self.fits(witness) and (witness.menu_after or NOTHING) != witness.relabelled_menu


Spec = MenuSpec | IncentiveSpec | SymmetrySpec | Relation


def change_of(spec: Spec) -> Change | None:
    return spec.change if isinstance(spec, Relation) else None


def compares_sizes(spec: Spec) -> bool:
    """Whether the spec compares a profile with one that has fewer agents."""
    return fewest_agents(spec, 2) == 1


def fewest_agents(spec: Spec, n: int) -> int:
    """The size of the smallest profile that a witness with n agents can have."""
    if change_of(spec) == "merge":
        return 1
    one_fewer = change_of(spec) == "join" or (isinstance(spec, IncentiveSpec) and spec.deviation == "abstain")
    return max(1, n - one_fewer)


def reach_of(scope: Scope, specs: Iterable[Spec]) -> Scope:
    """The scope, and the smaller profiles that its own are compared with."""
    return replace(scope, n=Span(min(fewest_agents(each, scope.n.low) for each in specs), scope.n.high))


def refuse_threshold_changes(specs: Iterable[Spec], cause: str) -> None:
    """For a command that takes one t and u at a time. `cause` says so in a clause."""
    for each in specs:
        if (change := change_of(each)) in ("raise-t", "raise-u"):
            raise InputError(
                f"{each.name} compares two values of {str(change)[-1]}, and {cause}. "
                "Use `auditor audit` without --profile, with both values in its scope"
            )


def group_size(spec: Spec) -> int | None:
    """The largest coalition, for a spec about groups."""
    return spec.coalition if isinstance(spec, IncentiveSpec) and spec.coalition > 1 else None


@overload
def spec(statement: Statement, /) -> MenuSpec: ...
@overload
def spec(*, name: str | None = None, needs_menu: bool = False) -> Callable[[Statement], MenuSpec]: ...
def spec(
    statement: Statement | None = None, /, *, name: str | None = None, needs_menu: bool = False
) -> MenuSpec | Callable[[Statement], MenuSpec]:
    """Turn a function of (terms, menu) that returns a condition into a spec for every engine."""

    def declare(function: Statement) -> MenuSpec:
        if not callable(function):
            raise InputError(f"@spec goes on a function, and its options are keywords; got {function!r}")
        return MenuSpec(name or plugin_name(function), summary_of(function), function, needs_menu)

    return declare if statement is None else declare(statement)


def relation(change: Change, /, *, name: str | None = None) -> Callable[[Callable[..., object]], Relation]:
    """Turn a function that says which menus may stand on the two sides of a change into a spec.

    | "report"             | before, after, old, new | One agent replaces their ranking by any other. |
    | "join"               | before, after, new      | One more agent comes, last in the order.       |
    | "merge"              | first, second, both     | A second profile's agents follow the first's.  |
    | "raise-t", "raise-u" | before, after           | That threshold grows by one.                   |

    Menus are frozensets and rankings are tuples. A last parameter named `goods` gets the tuple of goods.
    """
    check_change(change)
    return lambda function: Relation(name or plugin_name(function), summary_of(function), function, change)


def plugin_name(function: object) -> str:
    return str(getattr(function, "__name__", type(function).__name__)).replace("_", "-")


def summary_of(function: object) -> str:
    """The first paragraph of a function's docstring, on one line."""
    text = inspect.getdoc(function) if inspect.isroutine(function) else None
    return " ".join((text or "").split("\n\n")[0].split())


def accepts(function: Callable[..., Any], *arguments: object) -> bool:
    """Whether the function's signature allows a call with these arguments."""
    try:
        inspect.signature(function, follow_wrapped=False).bind(*arguments)
    except TypeError:
        return False
    except ValueError:
        pass  # Some compiled callables have no signature to check.
    return True
