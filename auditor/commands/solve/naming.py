"""Reading the options that name goods."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from auditor.ballots.names import key, shown
from auditor.commands.solve.constraints import Constraint, Constraints
from auditor.model.ballots import Ballots
from auditor.model.errors import InputError, unknown_name, whole_number
from auditor.model.menus import Menu, as_good

Goods = str | Iterable[str | int]
"""Names or numbers of goods. A part of a name will do, if it fits only one good."""

_MOST_SHOWN = 6


def goods_named(menu: Goods | None, ballots: Ballots) -> Menu:
    if menu is None:
        return frozenset()
    if not isinstance(menu, Iterable):
        raise InputError(f"goods are given as a list of names or of numbers, got {menu!r}")
    goods: set[int] = set()
    for item in [menu] if isinstance(menu, str) else menu:
        goods.update(_in_text(item, ballots.names) if isinstance(item, str) else [as_good(item, ballots.g)])
    return frozenset(goods)


def _in_text(text: str, names: tuple[str, ...]) -> Iterator[int]:
    """Text may list several goods with commas, and a name may hold commas too.

    So each good is named by the longest run of pieces that is a whole name, or failing that, part of one.
    """
    numbers = {key(name): j for j, name in enumerate(names, 1)}
    pieces = (text if key(text) in numbers else text.strip().removeprefix("{").removesuffix("}")).split(",")
    while pieces:
        runs = {end: key(",".join(pieces[:end])) for end in range(len(pieces), 0, -1)}
        if end := next((end for end, run in runs.items() if run in numbers), 0):
            yield numbers[runs[end]]
        elif runs[1]:
            end = next((end for end, run in runs.items() if any(run in name for name in numbers)), 1)
            fitting = [j for name, j in numbers.items() if runs[end] in name]
            yield _only(fitting, ",".join(pieces[:end]).strip(), names)
        del pieces[: end or 1]


def _only(fitting: list[int], part: str, names: tuple[str, ...]) -> int:
    if not fitting:
        raise unknown_name("good", part, names)
    if len(fitting) > 1:
        some = ", ".join(shown(names[j - 1]) for j in fitting[:_MOST_SHOWN])
        more = " and more" * (len(fitting) > _MOST_SHOWN)
        raise InputError(f"{shown(part)} fits {len(fitting):,} goods: {some}{more}. Give more of the name")
    return fitting[0]


def constraints_of(
    ballots: Ballots,
    require: Goods | None,
    exclude: Goods | None,
    minimum: Any,
    most: int | None,
    not_both: Any,
) -> Constraints:
    required, excluded = goods_named(require, ballots), goods_named(exclude, ballots)
    if both := required & excluded:
        raise InputError(f"{ballots.names[min(both) - 1]} is both required and excluded")
    minimums: dict[int, int] = {}
    for goods, users in minimum.items() if isinstance(minimum, Mapping) else _pairs(minimum):
        for good in goods_named([goods], ballots):
            name = ballots.names[good - 1]
            if minimums.setdefault(good, whole_number(f"the minimum for {name}", users)) != users:
                raise InputError(f"{name} has two minimums, {minimums[good]} and {users}")
    each = [Constraint("require", good) for good in sorted(required)]
    each += [Constraint("exclude", good) for good in sorted(excluded)]
    each += [Constraint("minimum", good, users) for good, users in sorted(minimums.items())]
    if most is not None:
        each.append(Constraint("max-goods", value=whole_number("max-goods", most, minimum=0)))
    each += [Constraint("not-both", goods=goods) for goods in dict.fromkeys(_groups(not_both, ballots))]
    return Constraints(tuple(each))


def _groups(groups: Any, ballots: Ballots) -> Iterator[Menu]:
    for group in _several(groups):
        if len(goods := goods_named(_several(group), ballots)) < 2:
            raise InputError(f"each not-both needs two goods or more, such as 'Art, Music', got {group!r}")
        yield goods


def _several(given: Any) -> Iterable[Any]:
    if given is None:
        return ()
    return given if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _pairs(minimums: Any) -> Iterator[tuple[str, int]]:
    for text in _several(minimums):
        if not (found := re.fullmatch(r"(?s)(.*\S)\s*=\s*(-?[0-9]{1,30})\s*", str(text))):
            raise InputError(f"a minimum is a name and a whole number, such as Chemistry=12, got {text!r}")
        yield found[1], int(found[2])
