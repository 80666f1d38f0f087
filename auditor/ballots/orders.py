"""The orders of PrefLib, such as `2,{1,4},3`, which both of its formats share."""

import re

from auditor.ballots.collect import Draft, Mark, goods_in
from auditor.ballots.names import shown

KINDS = ("soc", "soi", "toc", "toi")

_NUMBER = r"\s*+[0-9]{1,9}+\s*+"
_MARK = rf"(?:{_NUMBER}|\s*+\{{{_NUMBER}(?:,{_NUMBER})*+\}}\s*+)"
_ORDER = re.compile(rf"{_MARK}(?:,{_MARK})*+")


def number(draft: Draft, text: str, what: str, place: int) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text.strip()):
        raise draft.source.error(f"{what} must be a whole number, got {shown(text.strip())}", place)
    return int(text)


def add_order(draft: Draft, place: int, count: str, order: str) -> None:
    """Add one data line. The goods must have been declared."""
    agents = number(draft, count, "the count", place)
    order = order.strip()
    if order and not _ORDER.fullmatch(order):
        cause = "a comma is missing in" if re.search(r"[0-9}]\s+[0-9{]", order) else "cannot read"
        raise draft.source.error(f"{cause} the order {shown(order)}: write it like 2,{{1,4}},3", place)
    marks: list[Mark]
    if "{" in order:
        goods = list(map(int, re.findall(r"[0-9]+", order)))
        found = re.findall(r"\{(.*?)\}|([0-9]+)", order)
        marks = [tuple(map(int, tie.split(","))) if tie else int(one) for tie, one in found]
    else:
        goods = list(map(int, order.split(","))) if order else []
        marks = list(goods)
    g = len(draft.keys)
    if goods and not 1 <= min(goods) <= max(goods) <= g:
        unknown = next(good for good in goods if not 1 <= good <= g)
        raise draft.source.error(f"unknown alternative {unknown}: the header lists 1 to {g}", place)
    draft.add(place, agents, marks)


def check_totals(draft: Draft, voters: tuple[int, int] | None, orders: tuple[int, int] | None) -> None:
    """Compare the data with the header's (line, number) for voters and for distinct orders."""
    total = sum(row.agents for row in draft.rows)
    if voters and voters[1] != total:
        cause = f"the header counts {voters[1]:,} voters, but the data lines add up to {total:,}"
        raise draft.source.error(cause, voters[0])
    distinct = len({row.marks for row in draft.rows})
    if orders and orders[1] not in (distinct, len(draft.rows)):
        cause = f"the header counts {orders[1]:,} distinct orders, but the data has {distinct:,}"
        raise draft.source.error(cause, orders[0])
    if repeated := len(draft.rows) - distinct:
        draft.source.notices.append(f"Lines that repeat an earlier order were added up: {repeated:,}.")


def check_kind(draft: Draft, kind: str) -> None:
    """A file that promises complete rankings and lacks one was most likely cut short."""
    if kind not in ("soc", "toc"):
        return
    for row in draft.rows:
        if sum(len(goods_in(mark)) for mark in row.marks) < len(draft.keys):
            cause = (
                f"the type {kind} ranks every alternative, but this order does not. Is the type {kind[:2]}i?"
            )
            raise draft.source.error(cause, row.place)
