"""Pabulib's .pb files of participatory budgeting: three tables under the lines META, PROJECTS and VOTES."""

import csv
import re

from auditor.ballots.draft import Draft, Mark, marks_from_ranks
from auditor.ballots.formats import Format
from auditor.ballots.names import shown
from auditor.ballots.source import Source, each_line
from auditor.ballots.wording import count_in_cell

_SECTIONS = {"meta": ("key", "value"), "projects": ("project_id",), "votes": ("voter_id", "vote")}
"""The columns that each must have."""

_Records = list[tuple[int, dict[str, str]]]


def recognises(source: Source) -> bool:
    top = "\n".join(line for _, line in source.top[:10])
    return source.suffix == ".pb" or bool(re.search(r'^"?meta\W*\n"?key\W+value', top, re.I | re.M))


def read(source: Source) -> Draft:
    sections = _sections(source)
    meta = {record["key"].lower(): (place, record["value"]) for place, record in sections["meta"]}
    place, kind = meta.get("vote_type", (0, ""))
    kind = kind.lower()
    scored = kind in ("cumulative", "scoring")
    if scored != bool(source.options.highest_first) or not (scored or kind in ("ordinal", "choose-1")):
        fix = "To rank each voter's projects by their points, give --highest-first"
        fix = fix if scored else "Rankings need the type ordinal, and --highest-first a type with points"
        raise source.error(f"the vote_type is {shown(kind)}. {fix}", place)
    for name, section in (("num_projects", "projects"), ("num_votes", "votes")):
        if name in meta and count_in_cell(meta[name][1]) != len(sections[section]):
            cause = (
                f"{name} is {shown(meta[name][1])}, but {section.upper()} has {len(sections[section]):,} rows"
            )
            raise source.error(cause, meta[name][0])
    draft = Draft(source, f"Pabulib, {kind} votes")
    numbers: dict[str, int] = {}
    for j, (place, project) in enumerate(sections["projects"], 1):
        if numbers.setdefault(project["project_id"], j) != j:
            raise source.error(f"the project {shown(project['project_id'])} is listed twice", place)
    draft.declare([project.get("name") or project["project_id"] for _, project in sections["projects"]])
    for place, vote in sections["votes"]:
        if count_in_cell(vote.get("weight") or "1") != 1:
            raise source.error(
                "this vote has a weight, but every agent counts once. Delete that column", place
            )
        draft.add(place, 1, _marks(draft, vote, numbers, place, scored=scored), vote["voter_id"])
    source.notices.append("The projects' costs and the budget were not read.")
    return draft


def _marks(
    draft: Draft, vote: dict[str, str], numbers: dict[str, int], place: int, *, scored: bool
) -> list[Mark]:
    projects = [each.strip() for each in vote["vote"].split(",")] if vote["vote"] else []
    if unknown := [each for each in projects if each not in numbers]:
        raise draft.error(f"the project {shown(unknown[0])} is not listed under PROJECTS", place)
    goods = [numbers[each] for each in projects]
    if not scored or not goods:
        return list(goods)
    points = [each.strip() for each in vote.get("points", "").split(",")]
    if len(points) != len(goods) or not all(re.fullmatch(r"-?[0-9]{1,18}", each) for each in points):
        raise draft.error("expected a whole number of points for each project of the vote", place)
    return marks_from_ranks(zip(goods, map(int, points), strict=True), highest_first=True)


def _sections(source: Source) -> dict[str, _Records]:
    """The rows of each section, by their headings. A spreadsheet may have replaced the semicolons."""
    stated = re.search(r'^\W*key"? *([;,\t])', source.text[: 1 << 16], re.I | re.M)
    reader = csv.reader(each_line(source.text), delimiter=stated[1] if stated else ";", skipinitialspace=True)
    try:
        rows = [(reader.line_num, [text.strip() for text in cells]) for cells in reader]
    except csv.Error as error:
        raise source.error(f"a quote is unclosed, or a cell is too long ({error})", reader.line_num) from None
    sections: dict[str, _Records] = {}
    section, headings = "", list[str]()
    for place, cells in rows:
        if not any(cells) or cells[0].startswith("#"):
            continue
        if cells[0].lower() in _SECTIONS.keys() - sections.keys() and not any(cells[1:]):
            section, headings = cells[0].lower(), []
            sections[section] = []
        elif not section:
            source.note_title(place, cells[0], "header")
        elif not headings:
            headings = [text.lower() for text in cells]
            if missing := [name for name in _SECTIONS[section] if name not in headings]:
                raise source.error(f"{section.upper()} has no column {missing[0]}", place)
        elif section != "meta" and any(cells[len(list(filter(None, headings))) :]):
            raise source.error("there are more cells than headings. Does one need quotes around it?", place)
        else:
            sections[section].append((place, dict(zip(headings, cells + [""] * len(headings), strict=False))))
    if missing := [name.upper() for name in _SECTIONS if name not in sections]:
        raise source.error(
            f"a Pabulib file has the sections META, PROJECTS and VOTES, but {missing[0]} is missing"
        )
    return sections


FORMAT = Format(
    name="pabulib", priority=15, recognises=recognises, read=read, options=("highest_first",), in_sheets=True
)
