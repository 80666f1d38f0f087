"""The report of `exists`: the verdict, then the proof or the profile, then the largest ratio."""

from auditor.commands.exists.result import Counterexample, ExistsResult, Family, SizeFailure
from auditor.model.json_parts import Json, case_json, menu_json, scope_json, standing_json
from auditor.model.notation import counted, menu_text, ranking_text, scope_text
from auditor.model.result import Verdict

from ..document import Block, Document, Heading, Paragraph, Styled, Table, Text, verdict


def payload(result: ExistsResult) -> Json:
    data: Json = {
        "command": "exists",
        "verdict": str(result.verdict),
        "scope": scope_json(result.scope),
        "encoding": result.encoding,
        "symmetry": result.symmetry,
        "gap": result.gap,
        "witness": _witness_json(result.witness) if result.witness else None,
        "proof": result.proof or None,
        "reason": result.reason or None,
    }
    if result.maximize:
        data["ratio"] = str(result.ratio) if result.family else None
        data["largest_among"] = result.largest_among
        data["family"] = _family_json(result.family.base) if result.family else None
    return data | {"seconds": round(result.seconds, 3)}


def _witness_json(witness: Counterexample) -> Json:
    sizes = [
        {
            "size": each.size,
            "menus": each.menus,
            "starved": each.starved,
            "contested": each.contested,
            "cause": each.cause,
            "closest": menu_json(each.closest),
            "fault": standing_json(each.fault),
        }
        for each in witness.sizes
    ]
    return {**case_json(witness.case), "minimal": witness.minimal, "sizes": sizes}


def _family_json(base: Counterexample) -> Json:
    return {
        "g": base.g,
        "n": f"{base.n}*x",
        "t": f"{base.t - 1}*x + 1",
        "u": f"{base.u}*x",
        "base": case_json(base.case),
    }


def document(result: ExistsResult) -> Document:
    gap = None if result.gap is None else f"({result.gap}, {result.gap + 1})-gap"
    fault = f"a {gap}" if gap else "no stable menu"
    blocks: list[Block] = [Paragraph(f"Scope: {scope_text(result.scope)}.")]
    if result.symmetry:
        blocks.append(Paragraph(f"Searched: {_class(result.symmetry)} only."))
    blocks += _answer(result, gap, fault)
    witness, family = result.witness, result.family
    if witness and not (family and family.base.case == witness.case):
        minimal = "No counterexample in the scope has fewer agents."
        setting = f"Take {counted(witness.n, 'agent')}, with t = {witness.t:,} and u = {witness.u:,}."
        blocks.append(
            Paragraph(f"{setting} {minimal if witness.minimal else 'It is not shown to be minimal.'}")
        )
        blocks += _tables(witness, fault, scaled=False)
    if result.maximize:
        blocks += _ratio(result, family, fault)
    title = f"Is every profile free of {gap}s?" if gap else "Does every profile have a stable menu?"
    return Document(title, blocks)


def _answer(result: ExistsResult, gap: str | None, fault: str) -> list[Block]:
    if result.witness:
        claim = f"a profile of {counted(result.witness.n, 'agent')} has {fault}"
    elif result.verdict == Verdict.HOLDS:
        claim = f"no profile has a {gap}" if gap else "every profile has a stable menu"
    else:
        claim = result.reason
    blocks: list[Block] = [Paragraph((verdict(result.verdict), f": {claim}."))]
    if result.proof:
        blocks.append(Paragraph(f"Proof{' for that symmetry' if result.symmetry else ''}: {result.proof}."))
    return blocks


def _ratio(result: ExistsResult, family: Family | None, fault: str) -> list[Block]:
    if family is None:
        return [Paragraph("No ratio was found before the search stopped.")]
    base, among = family.base, result.largest_among
    if among == "all":
        standing = "No profile has a larger one, for any n, t and u."
    elif among:
        standing = f"None of the {_class(among)} has a larger one, for any n, t and u. Other profiles may."
    else:
        standing = "It is not shown to be the largest."
    if result.reason and result.verdict != Verdict.INCONCLUSIVE:
        standing += f" The search did not finish: {result.reason}."
    return [
        Heading(f"{'The largest ratio' if among == 'all' else 'The largest ratio found'}: {family.ratio}"),
        Paragraph(f"A profile has {fault} at u/(t − 1) = {family.ratio}. {standing}"),
        Paragraph(
            f"Take {_times(base.n)} agents, with t = {_times(base.t - 1)} + 1 and u = {_times(base.u)}. "
            "This was checked symbolically for every x ≥ 1."
        ),
        *_tables(base, fault, scaled=True),
    ]


def _class(symmetry: str) -> str:
    return "cyclic profiles" if symmetry == "cyclic" else f"profiles with the symmetry {symmetry}"


def _times(number: int) -> str:
    return {0: "0", 1: "x"}.get(number, f"{number:,}x")


def _tables(witness: Counterexample, fault: str, *, scaled: bool) -> list[Block]:
    amount = _times if scaled else "{:,}".format
    thresholds = f"t = {amount(witness.t - 1) + ' + 1' if scaled else witness.t} and u = {amount(witness.u)}"
    profile = [[amount(count), ranking_text(ranking)] for ranking, count in witness.profile.runs]
    sizes: list[list[Text]] = []
    for size in witness.sizes:
        good, demand = size.fault.good, amount(size.fault.demand)
        users = counted(size.fault.demand, "user") if not scaled else f"{demand} users"
        closest = f"{good} has {users if size.fault.offered else f'a lobby of {demand}'}"
        sizes.append(
            [str(size.size), f"{size.menus:,}", _cause(size), f"{menu_text(size.closest)}: {closest}"]
        )
    return [
        Table(["Agents", "Ranking"], profile, "rl", f"A profile with {fault} at {thresholds}."),
        Paragraph(
            "Every menu fails. A contested one leaves out a good with a lobby of u or more, "
            "and a starved one offers a good with fewer than t users."
        ),
        Table(["Size", "Menus", "Why", "Closest call"], sizes, "rrll", "Why each size of menu fails."),
    ]


def _cause(size: SizeFailure) -> Styled:
    if size.cause == "mixed":
        return Styled(f"{size.contested:,} contested, {size.menus - size.contested:,} starved", "plain")
    both = size.starved == size.contested == size.menus
    return Styled("starved, contested" if both else size.cause, "plain")
