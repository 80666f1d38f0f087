"""The report of `replay`."""

from collections.abc import Iterator

from auditor.commands.replay.result import Replayed, ReplayResult
from auditor.model.json_parts import Json
from auditor.model.notation import menu_text

from ..document import Block, Heading, Note, Paragraph, Styled, Table
from ..payloads import failure_keys, pick
from ..story import failure_story, profile_table, witness_story


def payload(result: ReplayResult) -> Json:
    return {"command": "replay", "results": list(map(_entry, result.replays))}


def _entry(replay: Replayed) -> Json:
    verdict = "error" if replay.failure else "violated" if replay.stands else "cleared"
    entry = pick(replay, "spec mechanism stands verdict changed witness", verdict=verdict)
    return entry | failure_keys(replay.failure)


def title(_result: ReplayResult) -> str:
    return "Replay"


def blocks(result: ReplayResult) -> Iterator[Block]:
    if not result.replays:
        yield Paragraph("The report has no witness, so there is nothing to replay.")
        return
    rows = [(each.mechanism or "(any)", each.spec, _outcome(each)) for each in result.replays]
    yield Table(["Mechanism", "Spec", "Outcome"], rows)
    for replay in result.replays:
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
    elif replay.stands:
        yield from witness_story(replay.spec, witness, names, say_minimal=False)
        if replay.changed:
            yield Note("The mechanism's menus differ from the saved ones.")
    else:
        after = f", and after the change {menu_text(witness.menu_after, names)}" if witness.case_after else ""
        yield Paragraph(
            f"On the saved profile the mechanism now gives {menu_text(witness.menu, names)}{after}. "
            "That clears this one case. Run the audit again for a verdict."
        )
