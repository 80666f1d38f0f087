"""A ballot file as text, with the user's options for reading it and the limits on its size.

This is the one place that deals with encodings, byte-order marks and line ends.
"""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import islice
from pathlib import Path

from auditor.ballots.names import key, shown
from auditor.model.errors import InputError

# Each limit is far above real use, and is checked before it costs time.
MAX_BYTES = 256 * 2**20
"""Of a file, and of a workbook once it is unpacked."""
MAX_GOODS = 10_000
MAX_AGENTS = 10**15
"""Below 2**53, so that sums of counts are exact as 64-bit integers and as floats."""
MAX_NAME = 500
MAX_COLUMNS = 16_384
MAX_CELLS = 20_000_000
MAX_NESTING = 32


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The options of `read_ballots` that only some formats take."""

    columns: tuple[str, ...] = ()
    layout: str | None = None
    header: bool | None = None
    count_column: str | None = None
    unranked: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    tie_mark: str | None = None
    highest_first: bool | None = None
    transpose: bool | None = None
    sheet: str | None = None
    witness: str | None = None
    repeats: str | None = None
    id_column: str | None = None

    def given(self) -> list[str]:
        return [each.name for each in fields(self) if getattr(self, each.name) not in (None, ())]


def flag(option: str, value: object) -> str:
    """The option as it is typed on the command line."""
    return f"--{'no-' * (value is False)}{option.replace('_', '-')}"


NAME_OPTIONS = ("unranked", "keep", "tie_mark")
TABLE_OPTIONS = (
    *NAME_OPTIONS,
    "columns",
    "layout",
    "header",
    "count_column",
    "id_column",
    "highest_first",
    "transpose",
)


_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook: save it as .xlsx or CSV",
    b"%PDF-": "a PDF document, not a ballot file",
    b"\x1f\x8b": "a gzip archive: unpack it first",
}
_AS_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0x100)
}
_FENCE = re.compile(r"^```\w* *$", re.M)
"""What is left around a table that was copied out of Markdown."""
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\u00ad\u200e\u200f]")


def visible(text: str) -> str:
    """`_x000D_` is how a workbook spells a carriage return, and converters leave it in other files too."""
    text = text.replace("_x000D_", "")
    return text if text.isascii() else _INVISIBLE.sub("", text)


def each_line(text: str) -> Iterator[str]:
    """The lines with their ends. They are split a block at a time, so as not to hold a large file twice."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + (1 << 16)) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


@dataclass
class Source:
    """Where ballots come from, and the notices about it so far."""

    name: str
    data: bytes = field(default=b"", repr=False)
    encoding: str | None = None
    options: ReadOptions = ReadOptions()
    unit: str = "line"
    notices: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, path: Path, encoding: str | None, options: ReadOptions) -> "Source":
        try:
            with path.expanduser().open("rb") as file:
                too_large = path.expanduser().stat().st_size > MAX_BYTES
                data = b"" if too_large else file.read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read {str(path)!r}: {error.strerror}") from None
        source = cls(str(path), data, encoding, options)
        if too_large or len(data) > MAX_BYTES:
            raise source.error(f"the file is larger than the limit of {MAX_BYTES >> 20} MB")
        return source

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    def error(self, cause: str, place: int | None = None) -> InputError:
        where = [self.name, f"{self.unit} {place}" if place else ""]
        return InputError(f"{', '.join(filter(None, where)) or 'the ballots'}: {cause}")

    def note_title(self, place: int, line: str, above: str) -> None:
        self.notices.append(f"Line {place}, above the {above}, was taken for a title: {shown(line)}.")

    def first_of(self, places: Sequence[int]) -> str:
        """Where a notice applies, such as "line 4" or "first at line 4"."""
        return f"{'first at ' * (len(places) > 1)}{self.unit} {places[0]}"

    @cached_property
    def keep(self) -> set[str]:
        """The keys of what --keep names."""
        return set(map(key, self.options.keep))

    @cached_property
    def text(self) -> str:
        """The file with line feeds for line ends, and without characters that nobody can see."""
        for start, kind in _OTHER_FILES.items():
            if self.data.startswith(start):
                raise self.error(f"this is {kind}")
        text = self._decoded().replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        text = visible(text).rstrip("\x1a\0")
        text = _FENCE.sub("", text) if "```" in text else text
        if "\0" in text:
            place = text.count("\n", 0, text.index("\0")) + 1
            raise self.error("this is not text: it holds a NUL byte", place)
        if not text or text.isspace():
            raise self.error("the file is empty")
        return text

    @cached_property
    def lines(self) -> list[tuple[int, str]]:
        """The lines that hold something, stripped, with their numbers."""
        return list(self._lines())

    @cached_property
    def top(self) -> list[tuple[int, str]]:
        """The first of `lines`, which are enough to recognise a format."""
        return list(islice(self._lines(), 200))

    def release(self) -> None:
        """Free the memory of a file that has been taken apart."""
        self.data = b""
        vars(self).pop("text", None)

    def _lines(self) -> Iterator[tuple[int, str]]:
        return ((place, line) for place, raw in enumerate(each_line(self.text), 1) if (line := raw.strip()))

    def _decoded(self) -> str:
        encoding = self.encoding or self._marked_encoding()
        try:
            return self.data.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(
                f"unknown encoding {encoding!r}: try utf-8, cp1252, cp1250 or shift_jis"
            ) from None
        except UnicodeDecodeError as error:
            place = self.data.count(b"\n", 0, error.start) + 1
            if encoding:
                raise self.error(f"this is not valid {encoding}: {error.reason}", place) from None
        self.notices.append(
            f"{self.name} is not UTF-8 (line {place}), so it was read as Windows-1252. "
            "If names look wrong, give --encoding."
        )
        # Byte by byte, so that a name stays one name in a file that was pasted together from both.
        return self.data.decode("utf-8", "surrogateescape").translate(_AS_WINDOWS_1252)

    def _marked_encoding(self) -> str | None:
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.data.startswith(mark):
                return encoding
        # UTF-16 without a mark shows as a zero in every other byte of Latin text.
        start = self.data[:4096]
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) // 16 and min(even, odd) * 8 < max(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
        return None
