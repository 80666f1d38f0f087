"""The `@mechanism` decorator and the object it makes."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, overload

from auditor.model.errors import InputError, whole_number
from auditor.model.preferences import Preferences, name_or_file
from auditor.model.problem import Problem
from auditor.model.region import Region
from auditor.model.scope import Scope, Span, SpanLike
from auditor.model.spec import accepts, plugin_name, summary_of

Rule = Callable[[Problem], Iterable[int] | None]
Goods = SpanLike | Iterable[int]


@dataclass(frozen=True, eq=False, repr=False)
class Mechanism:
    """A rule, with where it is meant to work. Calling it calls the rule."""

    function: Rule
    name: str
    summary: str = ""
    goods: Span | tuple[int, ...] = Span()
    region: Region | None = None
    preferences: Preferences | Path | None = None
    """A domain, or the ballots file that lists it. None when it is meant for any rankings."""
    cell: Scope | None = None
    """The only cases that it can answer at all, as for a saved table."""
    reference: str = ""
    """The MECHANISM argument that loads it, once it has been resolved."""

    def __post_init__(self) -> None:
        # The decorated name should still look like the function to help(), doctest and inspect.
        vars(self).update(
            __wrapped__=self.function,
            __name__=getattr(self.function, "__name__", self.name),
            __doc__=self.function.__doc__,
        )

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.function(*arguments, **options)

    def __repr__(self) -> str:
        return f"<Mechanism {self.name}>"

    @property
    def declared_goods(self) -> str:
        return ", ".join(map(str, self.goods)) if isinstance(self.goods, tuple) else str(self.goods)


@overload
def mechanism(function: Rule, /) -> Mechanism: ...
@overload
def mechanism(
    *,
    name: str | None = None,
    goods: Goods = None,
    region: str | None = None,
    preferences: str | os.PathLike[str] | None = None,
) -> Callable[[Rule], Mechanism]: ...
def mechanism(
    function: Rule | None = None,
    /,
    *,
    name: str | None = None,
    goods: Goods = None,
    region: str | None = None,
    preferences: str | os.PathLike[str] | None = None,
) -> Mechanism | Callable[[Rule], Mechanism]:
    """Mark a function of a `Problem` as a mechanism, and say where it is meant to work.

    `goods` is a number, a range, a list or text such as "2..4". `preferences` names a domain, or a
    ballots file beside the function's own or in the working folder. The declarations become the
    defaults of an audit; they do not stop anyone from auditing elsewhere.
    """

    def declare(rule: Rule) -> Mechanism:
        rule = rule.function if isinstance(rule, Mechanism) else rule
        if not callable(rule):
            raise InputError(
                f"a mechanism is a function, and the options of @mechanism are keywords; got {rule!r}"
            )
        if not accepts(rule, None):
            raise InputError(f"the mechanism {plugin_name(rule)!r} must take one argument, the problem")
        return Mechanism(
            rule,
            name or plugin_name(rule),
            summary_of(rule),
            _as_goods(goods),
            None if region is None else Region.parse(region),
            None if preferences is None else name_or_file(preferences, _folder_of(rule)),
        )

    return declare if function is None else declare(function)


def _folder_of(rule: Rule) -> Path | None:
    code = getattr(rule, "__code__", None)
    return Path(code.co_filename).parent if code else None


def _as_goods(goods: Goods) -> Span | tuple[int, ...]:
    if isinstance(goods, Span | str | range) or not isinstance(goods, Iterable):
        return Span.of("goods", goods)
    listed = tuple(sorted({whole_number("goods", g) for g in goods}))
    if not listed:
        raise InputError("goods must name at least one number of goods")
    return listed
