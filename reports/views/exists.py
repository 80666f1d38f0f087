"""The report of `exists`: the verdict, then the proof or the profile, then the largest ratio."""

from collections.abc import Iterator
from operator import attrgetter

from auditor.commands.exists.result import Counterexample, ExistsResult, Family, SizeFailure
from auditor.model.json_parts import Json
from auditor.model.notation import counted, menu_text, ranking_text, scope_text
from auditor.model.result import Verdict
from auditor.symbolic.inequalities import wider_menus

from ..document import Block, Heading, Paragraph, Styled, Table, verdict
from ..payloads import pick
from ..story import written


def payload(result: ExistsResult) -> Json:
    data = pick(result, "command verdict scope encoding symmetry gap", command="exists")
    data["witness"] = result.witness and pick(result.witness, "g n t u profile minimal sizes")
    data |= {"proof": result.proof or None, "reason": result.reason or None}
    if result.maximize:
        data |= pick(result, "ratio largest_among family", family=result.family and _family(result.family))
    return data | pick(result, "floor inequalities files seconds", files=dict(result.files))


def _family(family: Family) -> Json:
    base = family.base
    return {"g": base.g, "n": f"{base.n}*x", "t": f"{base.t - 1}*x + 1", "u": f"{base.u}*x", "base": base}


def title(result: ExistsResult) -> str:
    gap = _gap(result)
    return f"Is every profile free of {gap}s?" if gap else "Does every profile have a stable menu?"


def _gap(result: ExistsResult) -> str | None:
    return None if result.gap is None else f"({result.gap}, {result.gap + 1})-gap"


def blocks(result: ExistsResult) -> Iterator[Block]:
    witness, family, gap = result.witness, result.family, _gap(result)
    fault = f"a {gap}" if gap else "no stable menu"
    yield Paragraph(f"Scope: {scope_text(result.scope)}.")
    if result.symmetry:
        yield Paragraph(f"Searched: {_class(result.symmetry)} only.")
    if witness:
        claim = f"a profile of {counted(witness.n, 'agent')} has {fault}"
    elif result.verdict == Verdict.HOLDS:
        claim = f"no profile has a {gap}" if gap else "every profile has a stable menu"
    else:
        claim = result.reason
    yield Paragraph((verdict(result.verdict), f": {claim}."))
    if result.proof:
        yield Paragraph(f"Proof{' for that symmetry' if result.symmetry else ''}: {result.proof}.")
    # A witness that is also the base of the family is shown once, with the ratio.
    if witness and not (family and family.base.case == witness.case):
        minimal = "No counterexample in the scope has fewer agents."
        setting = f"Take {counted(witness.n, 'agent')}, with t = {witness.t:,} and u = {witness.u:,}."
        yield Paragraph(f"{setting} {minimal if witness.minimal else 'It is not shown to be minimal.'}")
        yield from _tables(witness, fault, scaled=False)
    if result.maximize and family:
        yield from _ratio(result, family, fault)
    elif result.maximize and result.largest_among:
        among = "profiles" if result.largest_among == "all" else _class(result.largest_among)
        yield Paragraph(f"There is no ratio to give: none of the {among} fails, for any n, t and u.")
    elif result.maximize:
        yield Paragraph("No ratio was found before the search stopped.")
    if result.floor:
        yield from _inequalities(result)
    yield from written(result.files)


def _inequalities(result: ExistsResult) -> Iterator[Block]:
    stated = set(wider_menus(result.scope.g))
    learned = sorted((each for each in result.inequalities if each not in stated), key=attrgetter("ratio"))
    gap = _gap(result)
    yield Heading(f"Why {f'there is no {gap}' if gap else 'some menu is stable'} when {result.floor}")
    yield Paragraph(
        "Write d(j,O) for the number of agents who prefer j to every good of O. It never rises when O grows. "
        "And whoever prefers some good of one set to all of O also prefers some good of any wider set, so "
        "that for instance d(j,O) ≤ d(j,O+k) + d(k,O+j). A SAT solver went through the ways in which "
        f"{'such a gap could arise' if gap else 'all the menus could fail'}, "
        f"and these facts{' and the table below' if learned else ''} rule out every one."
    )
    if learned:
        renamed = ", however the goods are renamed" if result.scope.rankings.neutral else ""
        yield Paragraph(
            "Each inequality was checked in integers against every ranking of the domain, so it holds for "
            f"every profile{renamed}. If the demands on its left are all at least u, and those on its right "
            "are all below t, then u/(t − 1) is at most its ratio."
        )
        rows = [(str(each.ratio), str(each)) for each in learned]
        yield Table(["Ratio", "Inequality"], rows, "rl", "The inequalities that the solver learned.")


def _ratio(result: ExistsResult, family: Family, fault: str) -> Iterator[Block]:
    base, among = family.base, result.largest_among
    if among == "all":
        standing = "No profile has a larger one, for any n, t and u."
    elif among:
        standing = f"None of the {_class(among)} has a larger one, for any n, t and u. Other profiles may."
    else:
        standing = "It is not shown to be the largest."
    if result.reason and result.verdict != Verdict.INCONCLUSIVE:
        standing += f" The search did not finish: {result.reason}."
    yield Heading(f"{'The largest ratio' if among == 'all' else 'The largest ratio found'}: {family.ratio}")
    yield Paragraph(f"A profile has {fault} at u/(t − 1) = {family.ratio}. {standing}")
    yield Paragraph(
        f"Take {_times(base.n)} agents, with t = {_times(base.t - 1)} + 1 and u = {_times(base.u)}. "
        "This was checked symbolically for every x ≥ 1."
    )
    yield from _tables(base, fault, scaled=True)


def _class(symmetry: str) -> str:
    return "cyclic profiles" if symmetry == "cyclic" else f"profiles with the symmetry {symmetry}"


def _times(number: int) -> str:
    return {0: "0", 1: "x"}.get(number, f"{number:,}x")


def _tables(witness: Counterexample, fault: str, *, scaled: bool) -> Iterator[Block]:
    """The profile, and why each size of menu fails. If `scaled`, the counts are multiples of x."""
    amount = _times if scaled else "{:,}".format
    thresholds = f"t = {amount(witness.t - 1) + ' + 1' if scaled else witness.t} and u = {amount(witness.u)}"
    profile = [[amount(count), ranking_text(ranking)] for ranking, count in witness.profile.runs]
    yield Table(["Agents", "Ranking"], profile, "rl", f"A profile with {fault} at {thresholds}.")
    yield Paragraph(
        "Every menu fails. A contested one leaves out a good with a lobby of u or more, "
        "and a starved one offers a good with fewer than t users."
    )
    rows = []
    for size in witness.sizes:
        good, demand = size.fault.good, amount(size.fault.demand)
        users = f"{demand} users" if scaled else counted(size.fault.demand, "user")
        has = users if size.fault.offered else f"a lobby of {demand}"
        closest = f"{menu_text(size.closest)}: {good} has {has}"
        rows.append((str(size.size), f"{size.menus:,}", _cause(size), closest))
    yield Table(["Size", "Menus", "Why", "Closest call"], rows, "rrll", "Why each size of menu fails.")


def _cause(size: SizeFailure) -> Styled:
    """The cause is `Styled` although it is plain, so that HTML shows a single word as a badge."""
    if size.cause == "mixed":
        return Styled(f"{size.contested:,} contested, {size.menus - size.contested:,} starved", "plain")
    both = size.starved == size.contested == size.menus
    return Styled("starved, contested" if both else size.cause, "plain")
