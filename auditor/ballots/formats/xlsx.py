"""Excel workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from auditor.ballots.draft import Draft
from auditor.ballots.formats import Format, all_formats
from auditor.ballots.names import key, shown
from auditor.ballots.source import MAX_BYTES, MAX_CELLS, TABLE_OPTIONS, Source, visible
from auditor.ballots.table import UNCOMPUTED, NoRankings, Rows, Table
from auditor.ballots.tabular import read_table
from auditor.model.errors import InputError, unknown_name

_FEATURES = {
    "formulas": re.compile(rb"<(\w+:)?f[ >]"),
    "hidden": re.compile(rb'<(\w+:)?(row|col) [^<>]*hidden="(1|true)"'),
    "merged": re.compile(rb"<(\w+:)?mergeCell "),
}
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_BLOCK = 128
"""Empty cells are passed over so many at a time."""
_WIDEST_GAP = 8
"""A longer run of empty columns becomes one column of the table."""


@dataclass
class _Sheet:
    hidden: bool
    cells: dict[int, dict[int, str]] = field(default_factory=dict)
    """The filled cells, by row and column. Both count from 1."""


def recognises(source: Source) -> bool:
    return source.data.startswith(b"PK\x03\x04")


def read(source: Source) -> Draft:
    """Read the one sheet that holds rankings. A sheet with faulty rankings counts as holding them.

    A hidden sheet is often an old copy, so it is tried only if no visible one holds rankings.
    """
    source.unit = "row"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no ballots.
            sheets = _sheets(source)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file.
        cause = f"this is not an xlsx workbook, or it is damaged ({error}). If it is an archive, unpack it"
        raise source.error(cause) from None
    if (wanted := source.options.sheet) is not None:
        matching = {title: sheet for title, sheet in sheets.items() if key(title) == key(wanted)}
        if not matching:
            raise unknown_name("sheet", wanted, sheets)
        sheets = matching
    drafts: dict[str, Draft | InputError] = {}
    no_rankings: InputError = source.error("the workbook is empty")
    unread = []
    for title, sheet in sorted(sheets.items(), key=lambda pair: pair[1].hidden):
        if sheet.hidden and any(not sheets[each].hidden for each in drafts):
            unread.append(title)
            continue
        own = replace(source, notices=list(source.notices))
        own.notices += [f"The sheet {shown(title)} is hidden, and was read."] if sheet.hidden else []
        try:
            drafts[title] = _read_sheet(own, f"xlsx, sheet {shown(title)}", sheet)
        except NoRankings as error:
            no_rankings = error if title == next(iter(sheets)) else no_rankings
        except InputError as error:
            drafts[title] = error
    if len(drafts) > 1:
        raise source.error(
            f"several sheets may hold ballots. Choose with --sheet: {', '.join(map(shown, drafts))}"
        )
    draft = next(iter(drafts.values()), no_rankings)
    if isinstance(draft, InputError):
        raise draft
    if unread:
        hidden = ", ".join(map(shown, unread))
        draft.source.notices.append(f"Hidden sheets were not read: {hidden}. To read one, give --sheet.")
    if others := [shown(title) for title in sheets if title not in (*drafts, *unread)]:
        draft.source.notices.append(f"Sheets without rankings were not read: {', '.join(others)}.")
    return draft


def _read_sheet(source: Source, kind: str, sheet: _Sheet) -> Draft:
    """A sheet is a table, unless it is a file of another format that was opened in a spreadsheet."""
    numbers, rows = _grid(source, sheet)
    lines = {place: "\t".join(cells).replace("\n", " ") for place, cells in rows}
    text = "\n".join(lines.values())
    as_text = replace(source, data=text.encode(errors="replace"), encoding="utf-8")
    for each in all_formats() if UNCOMPUTED not in text and text.strip() else ():
        if each.in_sheets and each.recognises(as_text):
            draft = each.read(as_text)
            draft.layout = f"{kind}, {draft.layout}"
            return draft
    return read_table(Table(source, kind, rows, numbers=numbers))


def _grid(source: Source, sheet: _Sheet) -> tuple[list[int], Rows]:
    """The numbers of the columns that are kept, and the rows. One cell far to the right adds two columns."""
    numbers: list[int] = []
    for number in sorted(set().union(*sheet.cells.values())):
        gap = range(numbers[-1] + 1 if numbers else 1, number)
        numbers += [*(gap if len(gap) <= _WIDEST_GAP else gap[:1]), number]
    if len(numbers) * len(sheet.cells) > MAX_CELLS:
        raise source.error(f"there are more cells than the limit of {MAX_CELLS:,}")
    # Formatting can reach down to the millionth row, so empty rows count only above a filled one.
    rows: Rows = [(place, ()) for place in range(1, max(sheet.cells) + 1)]
    for place, cells in sheet.cells.items():
        rows[place - 1] = place, [cells.get(number, "") for number in numbers]
    return numbers, rows


def _features(source: Source) -> set[str]:
    """Check the size before anything is unpacked, and see which awkward features the sheets have."""
    found = set()
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise source.error(f"unpacked, the workbook is larger than the limit of {MAX_BYTES >> 20} MB")
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")):
                data = archive.read(name)
                if b"<!DOCTYPE" in data[:4096].replace(b"\0", b"") or b"<!ENTITY" in data:
                    raise source.error("the workbook declares XML entities, which no spreadsheet writes")
                if "worksheets/" in name:
                    found |= {feature for feature, mark in _FEATURES.items() if mark.search(data)}
    return found


def _sheets(source: Source) -> dict[str, _Sheet]:
    features = _features(source)
    sheets = _values(source, computed=True)
    if "formulas" in features:
        # A formula that no spreadsheet has computed looks like an empty cell.
        for title, written in _values(source, computed=False).items():
            for place, cells in written.cells.items():
                for number in (number for number, text in cells.items() if _lacks_value(text)):
                    sheets[title].cells.setdefault(place, {}).setdefault(number, UNCOMPUTED)
    if "hidden" in features:
        source.notices.append("The workbook has hidden or filtered rows or columns. They were read too.")
    if "merged" in features:
        source.notices.append("The workbook has merged cells. Each counts for its top left cell only.")
    return {title: sheet for title, sheet in sheets.items() if sheet.cells}


def _lacks_value(written: str) -> bool:
    """Whether a cell that seems empty is a formula, and not one that may give an empty text."""
    return written.startswith("=") and '""' not in written


def _values(source: Source, *, computed: bool) -> dict[str, _Sheet]:
    """The cells of each sheet, with either the stored values of formulas or their text."""
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(source.data), read_only=True, data_only=computed, keep_links=False
    )
    sheets: dict[str, _Sheet] = {}
    size = 0
    sheet: Any
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some writers state them wrongly, which would cut the sheet short.
        own = sheets[sheet.title] = _Sheet(hidden=sheet.sheet_state != "visible")
        for place, values in enumerate(sheet.iter_rows(values_only=True), 1):
            size += 1 + len(values) // _BLOCK
            if values and (cells := dict(_filled(values))):
                own.cells[place] = cells
                size += 40 + len(cells)
            if size > MAX_CELLS:
                raise source.error(f"there are more cells than the limit of {MAX_CELLS:,}")
    return sheets


def _filled(values: tuple[object, ...]) -> Iterator[tuple[int, str]]:
    """The number and text of each filled cell. openpyxl pads a row up to its last cell, however far."""
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        if block.count(None) < len(block):
            yield from ((c, text) for c, value in enumerate(block, start + 1) if (text := _text(value)))


def _text(value: object) -> str:
    if hasattr(value, "ref"):  # The formula of an array or of a data table.
        return getattr(value, "text", None) or "="
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = "" if value is None else str(value)
    if "_x" in text:
        # The format writes any UTF-16 unit as _xHHHH_, and openpyxl leaves that to its callers.
        units = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text).replace(UNCOMPUTED, "")
        text = units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        text = re.sub(r"\r\n?", "\n", text)
    return visible(text).strip()


FORMAT = Format(name="xlsx", priority=0, recognises=recognises, read=read, options=(*TABLE_OPTIONS, "sheet"))
