"""The columns beside the rankings that say who answered, what they are called, and when they answered."""

import re
from collections.abc import Iterator, Sequence

from auditor.ballots import repeats, wording
from auditor.ballots.draft import Draft
from auditor.ballots.names import tidy
from auditor.ballots.table import Rows, Table, resolve

_OWNER = "(?:(?:what is )?your |(?:student|pupil|recipient|participant|child)(?:'s)? ?)?"
_GIVEN = re.compile(rf"{_OWNER}(?:(?:first|given|fore) ?names?|vorname|prénom)")
_FAMILY = re.compile(rf"{_OWNER}(?:(?:last|family|sur) ?name|nachname|apellidos?)")
_FULL = re.compile(rf"{_OWNER}(?:full ?)?name|student|pupil|nom|nombre|氏名|名前|姓名|이름")
_PERSON = re.compile(r".* e-?mail( address)?|matrikel\w*|学籍番号|学号|학번|メールアドレス")
_SERIAL = re.compile(r"((response|respondent|ballot|submission|entry) ?)?id")
"""Forms number their answers in such a column, so one person's answers may have different numbers there."""
_TIME = re.compile(r"time ?stamp|submi|complet|record|creat|\b(date|time)\b")


def identify(
    table: Table, header: int, draft: Draft, rows: Rows, filled: Sequence[int], agents: Sequence[int]
) -> tuple[Sequence[int], list[int]]:
    """Put the names and times in the draft. Return the columns of the id, and all the columns that it used.

    `filled` has the columns beside the rankings that hold something, and `agents` a long table's id.
    """
    names = _name_columns(table, header, rows, filled)
    if table.options.id_column is not None:
        ids: Sequence[int] = resolve(table, [table.options.id_column])
        if not {*ids} <= {*filled, *agents}:
            raise table.error("--id-column must name a column that is filled in, and holds no rankings")
    elif table.options.repeats and not agents:
        ids = _person_columns(table, header, rows, filled, names)
    else:
        ids = agents or id_columns(table, header, filled)[:1]
    names = [] if names == list(ids) else names
    times = _time_columns(table, header, rows, filled) if table.options.repeats else []
    for what, columns in {"ids": ids, "names": names, "times": times}.items():
        draft.layout += f", {what} in {table.where(columns)}" if columns else ""
    draft.people = {place: tidy(name) for place, name in _joined(rows, names) if repeats.identity(name)}
    draft.times, draft.from_table = dict(_joined(rows, times)), True
    return ids, [*ids, *names, *times]


def id_columns(table: Table, header: int, filled: Sequence[int]) -> list[int]:
    words = table.words(header)
    return [c for kind in (wording.IDENTITY, _PERSON) for c in filled if kind.fullmatch(words[c])]


def _joined(rows: Rows, columns: Sequence[int]) -> Iterator[tuple[int, str]]:
    return ((place, " ".join([cells[c] for c in columns])) for place, cells in (rows if columns else ()))


def _person_columns(
    table: Table, header: int, rows: Rows, filled: Sequence[int], names: list[int]
) -> list[int]:
    """The id that tells people apart. A wrong one would silently drop a person, so rival ids must agree."""
    words, apart = table.words(header), [place for place, _ in rows]
    found = {c for c in id_columns(table, header, filled) if not _name_columns(table, header, rows, [c])}
    firsts: dict[tuple[int, ...], list[int]] = {(c,): x for c in sorted(found) if (x := _firsts(rows, [c]))}
    rivals = {ids: x for ids, x in firsts.items() if x != apart or not _SERIAL.fullmatch(words[ids[0]])}
    # Two people may share a name, so names count only where there is nothing better. A bare "ID" may be.
    if not rivals and (by_name := _firsts(rows, names)):
        rivals |= {ids: places for ids, places in firsts.items() if words[ids[0]] == "id"}
        rivals[tuple(names)] = by_name
    first, *others = rivals or firsts or [()]
    for other in (other for other in others if rivals and rivals[other] != rivals[first]):
        both = f"{table.called(header, first[0])} and {table.called(header, other[0])}"
        fix = f"Give --id-column {table.listed(first)} or --id-column {table.listed(other)}"
        raise table.error(f"{both} disagree about which answers are one person's. {fix}", header)
    return list(first)


def _firsts(rows: Rows, columns: Sequence[int]) -> list[int]:
    """For each row, the place of the first row with its id. It is empty if the columns identify nobody."""
    seen: dict[str, int] = {}
    ids = ((place, repeats.identity(text)) for place, text in _joined(rows, columns))
    places = [seen.setdefault(who, place) if who else place for place, who in ids]
    return places if seen else []


def _name_columns(table: Table, header: int, rows: Rows, filled: Sequence[int]) -> list[int]:
    """The column of people's names, or those of their given and family names."""
    words = table.words(header)

    def first(kind: re.Pattern[str]) -> list[int]:
        return [c for c in filled if kind.fullmatch(words[c]) and holds_names(c)][:1]

    def holds_names(column: int) -> bool:
        """A column called "Student" may hold numbers or addresses instead."""
        texts = [text for _, cells in rows[:200] if repeats.identity(text := cells[column])]
        codes = 0 if "name" in words[column] else sum(bool(re.search("[0-9@]", text)) for text in texts)
        return 2 * codes < len(texts)

    given, full, family = map(first, (_GIVEN, _FULL, _FAMILY))
    if given and family:
        return given + family
    # Beside "Surname" or "Vorname", "Name" is the other half if it is one word.
    is_half = full and 2 * sum(" " in cells[full[0]] for _, cells in rows[:200]) < len(rows[:200])
    return given + full + family if is_half or not full else full


def _time_columns(table: Table, header: int, rows: Rows, filled: Sequence[int]) -> list[int]:
    """The column that says when an answer was sent, or the two that have its day and its time of day."""
    words = table.words(header)
    first = {c: next(cells[c] for _, cells in rows if cells[c]) for c in filled}
    found = [
        c
        for c, text in first.items()
        if re.fullmatch(r"time ?stamp|submitted( at| on)?", words[c])
        or (repeats.is_time(text) and (":" in text or _TIME.search(words[c])) and "birth" not in words[c])
    ]
    for column in sorted(found, key=lambda c: "start" in words[c]):
        clock = ":" not in first[column] and re.match(r"[0-9]{1,2}:[0-9]{2}", first.get(column + 1, ""))
        return [column, column + 1] if clock else [column]
    return []
