"""Any text as LaTeX. It is ASCII, apart from the characters that `latex_scripts` has to provide."""

import re
import unicodedata

from . import document as doc

_SPECIAL = {
    **{character: "\\" + character for character in "#$%&_{}"},
    # After \\ or \item, a bracket or a star would be read as an option.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "\xa0": "~",
    "–": "--{}",
    "—": "---{}",
    "‘": "{`}",
    "’": "{'}",
    "“": "{``}",
    "”": "{''}",
    "…": r"\dots{}",
    "€": r"\texteuro{}",
    "£": r"\pounds{}",
    "§": r"\S{}",
    "°": r"\textdegree{}",
    **{letter: f"\\{name}{{}}" for letter, name in zip("øØłŁı", "oOlLi", strict=True)},
    **{letter: f"\\{name}{{}}" for letter, name in zip("ßæÆœŒ", ("ss", "ae", "AE", "oe", "OE"), strict=True)},
}
_MATHS = {
    "<": "<",
    ">": ">",
    "−": "-",
    "²": "^2",
    "≥": r"\geq",
    "≤": r"\leq",
    "≠": r"\neq",
    "≈": r"\approx",
    "≻": r"\succ",
    "≽": r"\succeq",
    "→": r"\rightarrow",
    "←": r"\leftarrow",
    "↔": r"\leftrightarrow",
    "⇒": r"\Rightarrow",
    "✓": r"\surd",
    "×": r"\times",
    "·": r"\cdot",
    "∈": r"\in",
    "∉": r"\notin",
    "⊆": r"\subseteq",
    "∪": r"\cup",
    "∅": r"\emptyset",
    "∞": r"\infty",
    "ε": r"\varepsilon",
    "π": r"\pi",
    "σ": r"\sigma",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_LIGATURES = re.compile(r"(?<=([-',]))(?=\1)")
_GREEK_WORD_OR_OTHER = re.compile(r"([Α-ΡΣ-ώ]{2,})|(.)")
"""Inside a word, ε, π and σ are letters and not mathematics."""
_TONES = {"strong": "textbf", "good": "textbf", "bad": "textbf", "warn": "emph"}


def inline(text: doc.Text, *, newline: str = " ") -> str:
    """A text with its tones. Each line is closed by itself, so `newline` may end a row of a table."""
    parts = []
    for piece in doc.pieces(text):
        lines = map(escaped, piece.text.split("\n"))
        command = _TONES.get(piece.tone)
        parts.append(newline.join(f"\\{command}{{{line}}}" if command and line else line for line in lines))
    return "".join(parts)


def escaped(text: str, *, typewriter: bool = False) -> str:
    text = unicodedata.normalize("NFC", doc.printable(text).replace("\n", " "))
    character = _typewritten if typewriter else _character

    def written(part: str) -> str:
        return "".join(word or character(other) for word, other in _GREEK_WORD_OR_OTHER.findall(part))

    return "{}".join(map(written, _LIGATURES.split(text)[::2]))


def _typewritten(character: str) -> str:
    """The typewriter font has all of ASCII, and a command must look as it is typed."""
    if character == "'":
        return r"\textquotesingle{}"
    return rf"{{\char{ord(character)}}}" if character in "<>{}\\_|^~" else _character(character)


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character in _MATHS:
        return rf"\({_MATHS[character]}\)"
    if character.isascii():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    if character.isspace():
        return " "
    if unicodedata.category(character) == "Cf":  # These only steer the shapes of letters, or are invisible.
        return character if character in "\u200c\u200d" else ""
    return character if character.isprintable() else f"{{[}}U+{ord(character):04X}{{]}}"
