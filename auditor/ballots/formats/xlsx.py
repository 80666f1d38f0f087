"""Excel workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from dataclasses import replace
from itertools import zip_longest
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


def recognises(source: Source) -> bool:
    return source.data.startswith(b"PK\x03\x04")


def read(source: Source) -> Draft:
    """Read the one sheet that holds rankings. A sheet with faulty rankings counts as holding them."""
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
        matching = {title: rows for title, rows in sheets.items() if key(title) == key(wanted)}
        if not matching:
            raise unknown_name("sheet", wanted, sheets)
        sheets = matching
    drafts: dict[str, Draft | InputError] = {}
    no_rankings: InputError = source.error("the workbook is empty")
    for title, rows in sheets.items():
        own = replace(source, notices=list(source.notices))
        try:
            drafts[title] = _read_sheet(own, f"xlsx, sheet {shown(title)}", rows)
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
    if others := [shown(title) for title in sheets if title not in drafts]:
        draft.source.notices.append(f"Sheets without rankings were not read: {', '.join(others)}.")
    return draft


def _read_sheet(source: Source, kind: str, rows: Rows) -> Draft:
    """A sheet is a table, unless it is a file of another format that was opened in a spreadsheet."""
    lines = {place: "\t".join(cells).replace("\n", " ") for place, cells in rows}
    text = "\n".join(lines.get(place, "") for place in range(1, max(lines) + 1))
    as_text = replace(source, data=text.encode(errors="replace"), encoding="utf-8")
    for each in all_formats() if UNCOMPUTED not in text and text.strip() else ():
        if each.in_sheets and each.recognises(as_text):
            draft = each.read(as_text)
            draft.layout = f"{kind}, {draft.layout}"
            return draft
    return read_table(Table(source, kind, rows))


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


def _sheets(source: Source) -> dict[str, Rows]:
    features = _features(source)
    sheets = _values(source, computed=True)
    if "formulas" in features:
        # A formula that no spreadsheet has computed looks like an empty cell.
        for title, rows in _values(source, computed=False).items():
            computed = dict(sheets[title])
            for i, (place, written) in enumerate(rows):
                cells = zip_longest(computed.get(place, ()), written, fillvalue="")
                rows[i] = place, [value or UNCOMPUTED * _lacks_value(formula) for value, formula in cells]
            sheets[title] = rows
    if "hidden" in features:
        source.notices.append("The workbook has hidden or filtered rows or columns. They were read too.")
    if "merged" in features:
        source.notices.append("The workbook has merged cells. Each counts for its top left cell only.")
    return {title: rows for title, rows in sheets.items() if any(any(cells) for _, cells in rows)}


def _lacks_value(written: str) -> bool:
    """Whether a cell that seems empty is a formula, and not one that may give an empty text."""
    return written.startswith("=") and '""' not in written


def _values(source: Source, *, computed: bool) -> dict[str, Rows]:
    """The cells of each sheet, with either the stored values of formulas or their text."""
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(source.data), read_only=True, data_only=computed, keep_links=False
    )
    sheets: dict[str, Rows] = {}
    size = 0
    sheet: Any
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some writers state them wrongly, which would cut the sheet short.
        rows = sheets[sheet.title] = []
        for place, values in enumerate(sheet.iter_rows(values_only=True), 1):
            filled = values.count(None) < len(values)
            size += len(values) + (40 if filled else 1)
            if size > MAX_CELLS:
                raise source.error(f"there are more cells than the limit of {MAX_CELLS:,}")
            # Formatting can reach down to the millionth row, so empty rows count only above a filled one.
            if filled:
                rows += [(empty, ()) for empty in range(rows[-1][0] + 1 if rows else 1, place)]
                rows.append((place, list(map(_text, values))))
    return sheets


def _text(value: object) -> str:
    if hasattr(value, "ref"):  # The formula of an array or of a data table.
        return getattr(value, "text", None) or "="
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else visible(str(value)).strip()


FORMAT = Format(name="xlsx", priority=0, recognises=recognises, read=read, options=(*TABLE_OPTIONS, "sheet"))
