"""The report of `reduce`: each step of the reduction with its evidence, then the witnesses."""

from collections.abc import Sequence
from itertools import pairwise

from auditor.commands.reduce.result import Clash, Dictator, Election, ReduceResult
from auditor.model.json_parts import Json, profile_json
from auditor.model.notation import counted, ranking_text
from auditor.model.profile import Profile
from auditor.model.result import Verdict

from ..document import Block, Document, Heading, Note, Paragraph, Steps, Styled, Table, Text
from . import audit

MAX_GOODS_WITH_EXISTENCE = 6


def payload(result: ReduceResult) -> Json:
    found = result.findings
    dictator, clash = found.dictator, found.clash
    return audit.payload(result) | {
        "command": "reduce",
        "g": result.g,
        "n": result.n,
        "t": result.t,
        "u": result.n,
        "applies": result.applies,
        "explanation": _explanation(result),
        "profiles": found.profiles,
        "unanimous": [_election_json(election) for election in found.unanimous],
        "overruled": [
            {"first": row.first, "last": row.last, **_election_json(row.election)} for row in found.overruled
        ],
        "dictator": dictator
        and {"agent": dictator.agent, "proved": dictator.proved, **_election_json(dictator.election)},
        "clash": clash and {"before": _election_json(clash.before), "after": _election_json(clash.after)},
    }


def _election_json(election: Election) -> Json:
    return {"profile": profile_json(election.profile), "winner": election.winner}


def document(result: ReduceResult) -> Document:
    blocks: list[Block] = [Paragraph(result.summary)] if result.summary else []
    blocks += audit.verdict_table(result.results)
    if result.applies:
        blocks += [Paragraph(_conclusion(result))]
        blocks += map(Note, filter(None, [_explanation(result)]))
        for step in (_singletons, _unanimity, _no_dictator, _manipulable):
            blocks += step(result)
    else:
        blocks += [Heading("The theorem does not apply"), Paragraph(_explanation(result))]
    # The reasons go last: they matter least once there is a witness.
    settled = [each for each in result.results if each.verdict != Verdict.INCONCLUSIVE]
    blocks += audit.findings(settled)
    blocks += audit.findings([each for each in result.results if each not in settled])
    return Document(f"Gibbard–Satterthwaite reduction of {result.mechanism}", blocks)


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
    found = result.findings
    theorem = "no stable, anonymous mechanism is strategyproof here"
    if result["stability"].witness:
        return (
            Styled("A premise fails: the mechanism is not stable. ", "strong"),
            f"Mending that will not be enough, since {theorem}.",
        )
    if result["strategyproofness"].witness:
        return (
            Styled("The mechanism can be manipulated, and the problem is to blame: ", "strong"),
            f"{theorem}. The steps below show why.",
        )
    if dictator := found.dictator:
        return (
            Styled(f"A premise fails: agent {dictator.agent} {_is(dictator)} a dictator. ", "strong"),
            "That is the only way for a stable mechanism to be strategyproof here, and it costs anonymity.",
        )
    return f"The construction stopped early, for the reason below. Even so, {theorem}."


def _is(dictator: Dictator) -> str:
    return "is" if dictator.proved else "acts as"


def _singletons(result: ReduceResult) -> list[Block]:
    n, t, found = result.n, result.t, result.findings
    stability = result["stability"]
    checked: Text
    if stability.witness:
        checked = (
            "The mechanism does ",
            Styled("not", "bad"),
            " always offer one: see the witness below. So the theorem does not speak about it.",
        )
    elif stability.verdict == Verdict.HOLDS:
        checked = "The mechanism offers one on every profile of the slice, so it is a voting rule."
    elif found.manipulation or found.dictator:
        checked = (
            f"The mechanism offered one on each of the {found.profiles:,} profiles of the construction, "
            "which needs no others. That good is the winner of its voting rule."
        )
    else:
        checked = f"The check stopped early, after {counted(found.profiles, 'profile')} with a stable menu."
    return [
        Heading("1. Stable menus are single goods"),
        Paragraph(f"By counting, for every profile with n = u = {n:,} and t = {t:,}:"),
        Steps(
            [
                f"The empty menu leaves each good a lobby of all {n:,} agents, which reaches u.",
                f"Two goods need 2t = {2 * t:,} users, and there are only {n:,}.",
                "One good alone is stable unless all agents prefer some one other good.",
            ],
            numbered=False,
        ),
        Paragraph(checked),
    ]


def _unanimity(result: ReduceResult) -> list[Block]:
    if not result.findings.unanimous:
        return []
    everywhere = result["stability"].verdict == Verdict.HOLDS
    reach = "so this holds on every profile" if everywhere else "but other profiles were not all tried"
    return [
        Heading("2. The rule is unanimous" + ("" if everywhere else " where it was tried")),
        Paragraph(
            f"For each of the {result.g} goods, a profile in which all agents rank it first was tried, and "
            f"that good won. Any other winner would be unstable, {reach}."
        ),
    ]


def _no_dictator(result: ReduceResult) -> list[Block]:
    found = result.findings
    if dictator := found.dictator:
        reach = (
            "Since the mechanism is stable and strategyproof on the whole slice, they win on every profile."
            if dictator.proved
            else "That is evidence and not proof: if they lose on some other profile, then the mechanism is "
            "unstable or manipulable as well."
        )
        return [
            Heading((f"3. Agent {dictator.agent} ", Styled(f"{_is(dictator)} a dictator", "bad"))),
            Paragraph(
                f"Their favourite won on all {found.profiles:,} profiles of the construction. These set "
                f"them against all the others on every pair of goods. {reach} For instance:"
            ),
            _elections([("Ranking", dictator.election)], f"Agent {dictator.agent} outvotes all the others."),
        ]
    if not found.overruled:
        hidden = (
            "One agent won on every profile of the construction, but enumeration found the manipulation "
            "below. No agent's favourite wins on both of its profiles."
        )
        manipulable = result["strategyproofness"].witness and found.asymmetry
        return [Heading("3. Nobody is a dictator"), Paragraph(hidden)] if manipulable else []
    rows: list[list[Text]] = [
        [_agents(row.first, row.last), str(row.favourite), str(row.election.winner), _brief(row.election)]
        for row in found.overruled
    ]
    return [
        Heading("3. Nobody is a dictator"),
        Paragraph(
            "A dictator's favourite always wins. Each agent's favourite loses on one of these profiles:"
        ),
        Table(
            ["Agents", "Favourite", "Winner", "Profile (agents: ranking)"],
            rows,
            caption="No agent is a dictator.",
        ),
    ]


def _manipulable(result: ReduceResult) -> list[Block]:
    clash = result.findings.clash
    if clash is None:
        return []
    return [
        Heading("4. So the rule can be manipulated"),
        Paragraph(
            "A proof of the theorem narrows down a group that always gets its way, until one agent is "
            "left. Run on this mechanism, it breaks at these two profiles:"
        ),
        _elections([("Profile A", clash.before), ("Profile B", clash.after)], _clash_text(clash)),
        Paragraph(
            f"{_clash_text(clash)} Change the reports one at a time, and some agent's change unseats good "
            f"{clash.before.winner}. That agent gains either by the change or by undoing it. "
            "The witness below is that manipulation, simplified."
        ),
    ]


def _clash_text(clash: Clash) -> str:
    return f"From A to B nobody moves any good above good {clash.before.winner}, and yet it stops winning."


def _elections(columns: Sequence[tuple[str, Election]], caption: str) -> Table:
    """Profiles side by side, with a row for each stretch of agents who agree within each of them."""
    profiles: list[Profile] = [election.profile for _, election in columns]
    cuts = sorted({profiles[0].n + 1, *(first for profile in profiles for first, _, _ in profile.blocks())})
    rows: list[list[Text]] = [
        [_agents(first, stop - 1), *(ranking_text(profile.ranking_of(first)) for profile in profiles)]
        for first, stop in pairwise(cuts)
    ]
    rows.append([Styled(text, "strong") for text in ("Winner", *(str(each.winner) for _, each in columns))])
    return Table(["Agents", *(heading for heading, _ in columns)], rows, caption=caption)


def _agents(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def _brief(election: Election) -> str:
    return "\n".join(
        f"{_agents(first, last)}: {ranking_text(ranking)}"
        for first, last, ranking in election.profile.blocks()
    )
