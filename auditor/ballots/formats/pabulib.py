"""Pabulib's .pb files of participatory budgeting: three tables under the lines META, PROJECTS and VOTES."""

import csv
import re
from collections import Counter
from decimal import Decimal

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
    # A spreadsheet or a data frame writes the id 3 as 3.0 where it stands alone in its cell.
    for written, j in list(numbers.items()):
        if whole := re.fullmatch(r"([0-9]+)(\.0)?", written):
            numbers.setdefault(whole[1] if whole[2] else f"{written}.0", j)
    place, default = meta.get("default_score", (0, ""))
    unlisted = _points(draft, default or "0", place) if scored else None
    mentions: Counter[int] = Counter()
    for place, vote in sections["votes"]:
        if count_in_cell(vote.get("weight") or "1") != 1:
            raise source.error(
                "this vote has a weight, but every agent counts once. Delete that column", place
            )
        projects = [each.strip() for each in vote["vote"].split(",")] if vote["vote"] else []
        if unknown := [each for each in projects if each not in numbers]:
            raise draft.error(f"the project {shown(unknown[0])} is not listed under PROJECTS", place)
        goods = [numbers[each] for each in projects]
        mentions.update(set(goods))
        marks = goods if unlisted is None or not goods else _by_points(draft, goods, vote, unlisted, place)
        draft.add(place, 1, marks, vote["voter_id"])
    # Published files can differ here, as their comments explain, so this is no reason to refuse one.
    for j, (place, project) in enumerate(sections["projects"], 1):
        if project.get("votes") and count_in_cell(project["votes"]) != mentions[j]:
            source.notices.append(
                f"The project in {source.unit} {place} is said to have {shown(project['votes'])} votes, "
                f"but VOTES has {mentions[j]:,} for it. Check that no vote is missing."
            )
            break
    source.notices.append("The projects' costs and the budget were not read.")
    return draft


def _points(draft: Draft, text: str, place: int) -> Decimal:
    if not re.fullmatch(r"[-+]?[0-9]{1,18}(\.[0-9]{1,18})?", text.strip()):
        raise draft.error(f"expected a number of points, got {shown(text)}", place)
    return Decimal(text)


def _by_points(
    draft: Draft, goods: list[int], vote: dict[str, str], unlisted: Decimal, place: int
) -> list[Mark]:
    """The projects by their points. One that the vote does not list has the points `unlisted`."""
    points = [_points(draft, each, place) for each in vote.get("points", "").split(",")]
    if len(points) != len(goods):
        raise draft.error("expected a number of points for each project of the vote", place)
    scores = list(zip(goods, points, strict=True))
    # If they are below all the listed projects, leaving them unranked says the same.
    if min(points) <= unlisted:
        scores += [(j, unlisted) for j in sorted(set(draft.keys.values()) - set(goods))]
    ranks = {score: rank for rank, score in enumerate(sorted({*points, unlisted}))}
    return marks_from_ranks(((j, ranks[score]) for j, score in scores), highest_first=True)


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
