"""`read_ballots`: from a file, plain lists or another library's profile to `Ballots`."""

import gc
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast, get_args

from auditor.ballots import signs
from auditor.ballots.draft import Ties
from auditor.ballots.formats import all_formats
from auditor.ballots.objects import from_object
from auditor.ballots.repeats import REPEATS, keep_one
from auditor.ballots.source import ReadOptions, Source, flag
from auditor.model.ballots import Ballots
from auditor.model.errors import InputError, unknown_name


def read_ballots(
    source: Any,
    *,
    columns: str | Iterable[str | int] | None = None,
    layout: str | None = None,
    header: bool | None = None,
    count_column: str | int | None = None,
    id_column: str | int | None = None,
    repeats: str | None = None,
    unranked: str | Iterable[str] | None = None,
    keep: str | Iterable[str] | None = None,
    tie_mark: str | None = None,
    highest_first: bool = False,
    transpose: bool = False,
    ties: str = "cut",
    encoding: str | None = None,
    sheet: str | None = None,
    witness: str | None = None,
    format: str | None = None,
    names: Sequence[str] | None = None,
) -> Ballots:
    """Read a path, a list of rankings, a mapping of rankings to counts, or another library's profile.

    The format and the layout are detected, and `Ballots.layout` says what they were. Whatever had
    to be changed or left out is in `Ballots.notices`. Anything ambiguous raises `InputError`,
    which names the option that settles it. `names` names the goods of plain lists.
    `header=False` says that a table has no headings, and `header=True` that it has.
    `repeats="latest"` or `"first"` counts only that one of several answers with one id.
    """
    if not isinstance(header, bool | None):
        raise InputError(f"header is True, False or None, got {header!r}")
    if ties not in get_args(Ties):
        raise unknown_name("way to treat ties", str(ties), get_args(Ties))
    if repeats not in (None, *REPEATS):
        raise unknown_name("way to treat repeats", str(repeats), REPEATS)
    options = ReadOptions(
        repeats=repeats,
        id_column=None if id_column is None else str(id_column),
        columns=_texts(columns),
        layout=layout,
        header=header,
        count_column=None if count_column is None else str(count_column),
        unranked=_texts(unranked),
        keep=_texts(keep),
        tie_mark=tie_mark or None,
        highest_first=highest_first or None,
        transpose=transpose or None,
        sheet=sheet,
        witness=witness,
    )
    if not isinstance(source, str | os.PathLike):
        if options.given() or encoding or format:
            raise InputError("of the options, only ties and names apply to ballots that are not in a file")
        if isinstance(source, Ballots) and names is None:
            return source
        return from_object(source, names).finish(cast(Ties, ties))
    if names is not None:
        raise InputError("names is for plain lists: a file names its own goods")
    file = Source.of(Path(source), encoding, options)
    formats = all_formats()
    matching = (
        each for each in formats if (each.recognises(file) if format is None else each.name == format)
    )
    if (chosen := next(matching, None)) is None:
        raise unknown_name("format", str(format), [each.name for each in formats])
    for option in options.given():
        if option not in (*chosen.options, "repeats"):
            typed = flag(option, getattr(options, option))
            raise file.error(f"{typed} does not apply to the format {chosen.name}")
    with _collector_paused():
        draft = chosen.read(file)
        if repeats:
            keep_one(draft)
        signs.check(draft)
        return draft.finish(cast(Ties, ties))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large file makes millions of tuples and no cycles, so looking for garbage would only cost time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _texts(values: str | int | Iterable[str | int] | None) -> tuple[str, ...]:
    several = [values] if isinstance(values, str | int) else values
    return () if several is None else tuple(map(str, several))
