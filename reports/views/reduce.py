"""The report of `reduce`: each step of the reduction with its evidence, then the witnesses."""

from collections.abc import Iterator
from itertools import pairwise

from auditor.commands.reduce.result import ReduceResult
from auditor.engines.reduction.findings import Dictator, Election, Overruled
from auditor.model.json_parts import Json
from auditor.model.notation import counted, ranking_text
from auditor.model.result import Verdict

from ..document import Block, Heading, Note, Paragraph, Steps, Styled, Table, Text, strong
from ..payloads import pick
from ..story import agent_range
from . import audit

MAX_GOODS_WITH_EXISTENCE = 6


def payload(result: ReduceResult) -> Json:
    found = result.findings
    overruled = [pick(row, "first last") | vars(row.election) for row in found.overruled]
    dictator = found.dictator and pick(found.dictator, "agent proved") | vars(found.dictator.election)
    return {
        **audit.payload(result),
        **pick(result, "command g n t u applies", command="reduce", u=result.n),
        "explanation": _explanation(result),
        **pick(found, "profiles unanimous overruled dictator clash", overruled=overruled, dictator=dictator),
    }


def title(result: ReduceResult) -> str:
    return f"Gibbard–Satterthwaite reduction of {result.mechanism}"


def blocks(result: ReduceResult) -> Iterator[Block]:
    yield from audit.verdicts(result)
    if result.applies:
        yield Paragraph(_conclusion(result))
        if explanation := _explanation(result):
            yield Note(explanation)
        for step in (_singletons, _unanimity, _no_dictator, _manipulable):
            yield from step(result)
    else:
        yield Heading("The theorem does not apply")
        yield Paragraph(_explanation(result))
    # The reasons go last: they matter least once there is a witness.
    yield from audit.findings([each for each in result.results if each.verdict != Verdict.INCONCLUSIVE])
    yield from audit.findings([each for each in result.results if each.verdict == Verdict.INCONCLUSIVE])


def _explanation(result: ReduceResult) -> str:
    """What is special about this g or t, if anything is."""
    if result.g == 1:
        return "With one good there is nothing to choose: it is the only stable menu, whatever is reported."
    if result.t == 1:
        return (
            "With t = 1 there is one agent, and the only stable menu is their favourite good. Every stable "
            "mechanism is then a dictatorship, and strategyproof. It is anonymous too, since one agent "
            "has nobody to trade places with. The argument needs t ≥ 2."
        )
    if result.g == 2:
        return (
            "The theorem needs three goods. With two, a stable menu here is still a single good, but a "
            "majority vote is unanimous, anonymous and strategyproof, as the built-in `majority` shows. "
            "So any violation here can be avoided."
        )
    if result.g > MAX_GOODS_WITH_EXISTENCE:
        return (
            f"Every step applies to g = {result.g}: in this slice any agent's favourite is a stable menu. "
            "But from seven goods on, u ≥ 2t − 1 no longer ensures a stable menu for every n and t, so "
            "outside this slice stability alone can be impossible: see `auditor exists`."
        )
    return ""


def _conclusion(result: ReduceResult) -> Text:
    theorem = "no stable, anonymous mechanism is strategyproof here"
    if result["stability"].witness:
        lead = "A premise fails: the mechanism is not stable. "
        rest = f"Mending that will not be enough, since {theorem}."
    elif result["strategyproofness"].witness:
        lead = "The mechanism can be manipulated, and the problem is to blame: "
        rest = f"{theorem}. The steps below show why."
    elif dictator := result.findings.dictator:
        lead = f"A premise fails: agent {dictator.agent} {_is(dictator)} a dictator. "
        rest = "That is the only way for a stable mechanism to be strategyproof here, and it costs anonymity."
    else:
        return f"The construction stopped early, for the reason below. Even so, {theorem}."
    return strong(lead), rest


def _is(dictator: Dictator) -> str:
    return "is" if dictator.proved else "acts as"


def _singletons(result: ReduceResult) -> Iterator[Block]:
    n, t, found, stability = result.n, result.t, result.findings, result["stability"]
    yield Heading("1. Stable menus are single goods")
    yield Paragraph(f"By counting, for every profile with n = u = {n:,} and t = {t:,}:")
    counting = [
        f"The empty menu leaves each good a lobby of all {n:,} agents, which reaches u.",
        f"Two goods need 2t = {2 * t:,} users, and there are only {n:,}.",
        "One good alone is stable unless all agents prefer some one other good.",
    ]
    yield Steps(counting, numbered=False)
    if stability.witness:
        rest = " always offer one: see the witness below. So the theorem does not speak about it."
        yield Paragraph(("The mechanism does ", Styled("not", "bad"), rest))
    elif stability.verdict == Verdict.HOLDS:
        yield Paragraph("The mechanism offers one on every profile of the slice, so it is a voting rule.")
    elif found.manipulation or found.dictator:
        yield Paragraph(
            f"The mechanism offered one on each of the {found.profiles:,} profiles of the construction, "
            "which needs no others. That good is the winner of its voting rule."
        )
    else:
        tried = counted(found.profiles, "profile")
        yield Paragraph(f"The check stopped early, after {tried} with a stable menu.")


def _unanimity(result: ReduceResult) -> Iterator[Block]:
    if result.findings.unanimous:
        everywhere = result["stability"].verdict == Verdict.HOLDS
        reach = "so this holds on every profile" if everywhere else "but other profiles were not all tried"
        yield Heading("2. The rule is unanimous" + ("" if everywhere else " where it was tried"))
        yield Paragraph(
            f"For each of the {result.g} goods, a profile in which all agents rank it first was tried, and "
            f"that good won. Any other winner would be unstable, {reach}."
        )


def _no_dictator(result: ReduceResult) -> Iterator[Block]:
    found = result.findings
    if dictator := found.dictator:
        reach = (
            "Since the mechanism is stable and strategyproof on the whole slice, they win on every profile."
            if dictator.proved
            else "That is evidence and not proof: if they lose on some other profile, then the mechanism is "
            "unstable or manipulable as well."
        )
        yield Heading((f"3. Agent {dictator.agent} ", Styled(f"{_is(dictator)} a dictator", "bad")))
        yield Paragraph(
            f"Their favourite won on all {found.profiles:,} profiles of the construction. These set "
            f"them against all the others on every pair of goods. {reach} For instance:"
        )
        yield _elections({"Ranking": dictator.election}, f"Agent {dictator.agent} outvotes all the others.")
    elif found.overruled:
        yield Heading("3. Nobody is a dictator")
        yield Paragraph(
            "A dictator's favourite always wins. Each agent's favourite loses on one of these profiles:"
        )
        headers = ["Agents", "Favourite", "Winner", "Profile (agents: ranking)"]
        yield Table(headers, list(map(_overruled, found.overruled)), caption="No agent is a dictator.")
    elif result["strategyproofness"].witness and found.asymmetry:
        yield Heading("3. Nobody is a dictator")
        yield Paragraph(
            "One agent won on every profile of the construction, but enumeration found the manipulation "
            "below. No agent's favourite wins on both of its profiles."
        )


def _overruled(row: Overruled) -> list[str]:
    runs = row.election.profile.blocks()
    profile = "\n".join(f"{agent_range(first, last)}: {ranking_text(each)}" for first, last, each in runs)
    return [agent_range(row.first, row.last), str(row.favourite), str(row.election.winner), profile]


def _manipulable(result: ReduceResult) -> Iterator[Block]:
    if clash := result.findings.clash:
        winner = clash.before.winner
        change = f"From A to B nobody moves any good above good {winner}, and yet it stops winning."
        yield Heading("4. So the rule can be manipulated")
        yield Paragraph(
            "A proof of the theorem narrows down a group that always gets its way, until one agent is "
            "left. Run on this mechanism, it breaks at these two profiles:"
        )
        yield _elections({"Profile A": clash.before, "Profile B": clash.after}, change)
        yield Paragraph(
            f"{change} Change the reports one at a time, and some agent's change unseats good "
            f"{winner}. That agent gains either by the change or by undoing it. "
            "The witness below is that manipulation, simplified."
        )


def _elections(columns: dict[str, Election], caption: str) -> Table:
    """Profiles side by side, with a row for each stretch of agents who agree within each of them."""
    profiles = [election.profile for election in columns.values()]
    cuts = sorted({profiles[0].n + 1, *(first for profile in profiles for first, _, _ in profile.blocks())})
    rows = [
        [agent_range(first, stop - 1), *(ranking_text(profile.ranking_of(first)) for profile in profiles)]
        for first, stop in pairwise(cuts)
    ]
    winners = [strong("Winner"), *(strong(str(election.winner)) for election in columns.values())]
    return Table(["Agents", *columns], [*rows, winners], caption=caption)
