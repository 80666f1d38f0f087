"""The one place where a file becomes text: size, encoding, byte-order marks and line ends."""

import codecs
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from auditor.ballots.limits import MAX_BYTES
from auditor.model.errors import InputError

_MARKS = (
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
_WINDOWS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0x100)
}
_FENCE = re.compile(r"^```\w* *$", re.M)
"""What is left around a table that was copied out of Markdown."""
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\u00ad\u200e\u200f]")


def visible(text: str) -> str:
    return _INVISIBLE.sub("", text)


@dataclass
class Source:
    """Where ballots come from, and the notices about it so far."""

    name: str
    data: bytes = field(default=b"", repr=False)
    encoding: str | None = None
    unit: str = "line"
    notices: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, path: Path, encoding: str | None) -> "Source":
        try:
            with path.expanduser().open("rb") as file:
                too_large = path.expanduser().stat().st_size > MAX_BYTES
                data = b"" if too_large else file.read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read {str(path)!r}: {error.strerror}") from None
        source = cls(str(path), data, encoding)
        if too_large or len(data) > MAX_BYTES:
            raise source.error(f"the file is larger than the limit of {MAX_BYTES >> 20} MB")
        return source

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    def error(self, cause: str, place: int | None = None) -> InputError:
        where = [self.name, f"{self.unit} {place}" if place else ""]
        return InputError(f"{', '.join(filter(None, where)) or 'the ballots'}: {cause}")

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
            raise self.error(
                "this is not text: it holds a NUL byte", text.count("\n", 0, text.index("\0")) + 1
            )
        if not text.strip():
            raise self.error("the file is empty")
        return text

    @cached_property
    def lines(self) -> list[tuple[int, str]]:
        """The lines that hold something, stripped, with their numbers."""
        return [(place, line) for place, raw in enumerate(self.text.split("\n"), 1) if (line := raw.strip())]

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
        return self.data.decode("utf-8", "surrogateescape").translate(_WINDOWS)

    def _marked_encoding(self) -> str | None:
        for mark, encoding in _MARKS:
            if self.data.startswith(mark):
                return encoding
        start = self.data[:4096]
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) // 16 and min(even, odd) * 8 < max(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
        return None
