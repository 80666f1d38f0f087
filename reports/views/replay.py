"""The report of `replay`."""

from auditor.commands.audit.result import Replayed, ReplayResult
from auditor.model.json_parts import Json, case_json, failure_json, witness_json
from auditor.model.notation import menu_text

from ..document import Block, Document, Heading, Note, Paragraph, Styled, Table, Text
from ..story import failure_story, profile_table, witness_story


def payload(result: ReplayResult) -> Json:
    return {"command": "replay", "results": list(map(_entry, result.replays))}


def _entry(replay: Replayed) -> Json:
    data = {
        "spec": replay.spec,
        "mechanism": replay.mechanism,
        "stands": replay.stands,
        "verdict": "error" if replay.failure else "violated" if replay.stands else "cleared",
        "changed": replay.changed,
        "witness": witness_json(replay.witness) if replay.witness else None,
    }
    if failure := replay.failure:
        data |= {"error": failure_json(failure), "witness": case_json(failure.case) if failure.case else None}
    return data


def document(result: ReplayResult) -> Document:
    if not result.replays:
        return Document("Replay", [Paragraph("The report has no witness, so there is nothing to replay.")])
    rows: list[list[Text]] = [
        [each.mechanism or "(any)", each.spec, _outcome(each)] for each in result.replays
    ]
    blocks: list[Block] = [Table(["Mechanism", "Spec", "Outcome"], rows)]
    for replay in result.replays:
        blocks += [Heading((f"{replay.spec.capitalize()}: ", _outcome(replay))), *_story(replay)]
    return Document("Replay", blocks)


def _outcome(replay: Replayed) -> Styled:
    if replay.failure:
        return Styled("the mechanism fails", "bad")
    return (
        Styled("confirmed, the witness stands", "bad")
        if replay.stands
        else Styled("no longer a witness", "good")
    )


def _story(replay: Replayed) -> list[Block]:
    witness, names = replay.witness, replay.names
    if witness is None:
        return failure_story(replay.failure, names) if replay.failure else []
    if replay.mechanism is None:
        found = "No menu is stable" if replay.stands else f"The menu {menu_text(witness.menu)} is stable"
        return [
            profile_table(witness.profile),
            Paragraph(f"{found} with t = {witness.t} and u = {witness.u}."),
        ]
    if replay.stands:
        changed = [Note("The mechanism's menus differ from the saved ones.")] if replay.changed else []
        return [*witness_story(replay.spec, witness, names, say_minimal=False), *changed]
    after = f", and after the change {menu_text(witness.menu_after, names)}" if witness.case_after else ""
    return [
        Paragraph(
            f"On the saved profile the mechanism now gives {menu_text(witness.menu, names)}{after}. "
            "That clears this one case. Run the audit again for a verdict."
        )
    ]
