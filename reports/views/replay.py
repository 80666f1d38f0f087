"""The report of `replay`."""

from collections.abc import Iterator

from auditor.commands.replay.result import Replayed, ReplayResult
from auditor.model.json_parts import Json, witness_json
from auditor.model.notation import menu_text

from ..document import Block, Heading, Note, Paragraph, Styled, Table
from ..payloads import failure_keys, pick
from ..story import failure_story, grouped, profile_table, witness_story


def payload(result: ReplayResult) -> Json:
    return {"command": "replay", "results": list(map(_entry, result.replays))}


def _entry(replay: Replayed) -> Json:
    verdict = "error" if replay.failure else "violated" if replay.stands else "cleared"
    entry = pick(replay, "spec mechanism stands verdict changed witness", verdict=verdict)
    if replay.other and replay.witness:
        entry |= {"other": replay.other}
        entry["witness"] = witness_json(replay.witness) | pick(replay.witness, "other_menu")
    return entry | failure_keys(replay.failure)


def title(_result: ReplayResult) -> str:
    return "Replay"


def blocks(result: ReplayResult) -> Iterator[Block]:
    if not result.replays:
        yield Paragraph("The report has no witness, so there is nothing to replay.")
        return
    # A report of `where` has a witness for each of many cells. One is told for all that end alike.
    groups = grouped(
        ((each.mechanism or "(any)", each.spec, _outcome(each)), each) for each in result.replays
    )
    rows = [
        (*names, (outcome, f" ({len(alike)} cases)") if alike[1:] else outcome)
        for (*names, outcome), alike in groups
    ]
    yield Table(["Mechanism", "Spec", "Outcome"], rows)
    for _, (replay, *_) in groups:
        yield Heading((f"{replay.spec.capitalize()}: ", _outcome(replay)))
        yield from _story(replay)


def _outcome(replay: Replayed) -> Styled:
    if replay.failure:
        return Styled("the mechanism fails", "bad")
    if replay.stands:
        return Styled("confirmed, the witness stands", "bad")
    return Styled("no longer a witness", "good")


def _story(replay: Replayed) -> Iterator[Block]:
    witness, names = replay.witness, replay.names
    if witness is None:
        yield from failure_story(replay.failure, names) if replay.failure else ()
    elif replay.mechanism is None:
        found = "No menu is stable" if replay.stands else f"The menu {menu_text(witness.menu)} is stable"
        yield profile_table(witness.profile)
        yield Paragraph(f"{found} with t = {witness.t} and u = {witness.u}.")
    elif replay.other:
        menus = [(replay.mechanism, witness.menu), (replay.other, witness.other_menu)]
        answers = ", and ".join(f"{name} gives {menu_text(menu, names)}" for name, menu in menus)
        yield profile_table(witness.profile, names, menus=menus)
        yield Paragraph(f"With t = {witness.t} and u = {witness.u}, {answers}.")
    elif replay.stands:
        yield from witness_story(replay.spec, witness, names, say_minimal=False)
        if replay.changed:
            yield Note("The mechanism's menus differ from the saved ones.")
    else:
        others = " and ".join(menu_text(menu, names) for menu in witness.menus[1:])
        after = f", and after the change {others}" if others else ""
        yield Paragraph(
            f"On the saved profile the mechanism now gives {menu_text(witness.menu, names)}{after}. "
            "That clears this one case. Run the audit again for a verdict."
        )
