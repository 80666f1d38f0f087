"""How goods, menus, rankings and scopes are written in every message and report."""

import re
import shlex
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import IO, Any

from auditor.model.menus import Ranking
from auditor.model.preferences import Listed, Preferences
from auditor.model.scope import Scope, Span

Names = Sequence[str] | None

_ASCII = str.maketrans(
    dict(zip("─═−–—×·’“”", '-=---x.\'""', strict=True))
    | {
        "≥": ">=",
        "≤": "<=",
        "≽": ">=",
        "→": "->",
        "↔": "<->",
        "…": "...",
        "σ": "s",
        "π": "p",
        "█": "#",
        "✓": "Y",
    }
)


def good_text(good: int | None, names: Names = None) -> str:
    return "nothing" if good is None else names[good - 1] if names else str(good)


def menu_text(menu: Iterable[int] | None, names: Names = None) -> str:
    return "no menu" if menu is None else "{" + ", ".join(good_text(j, names) for j in sorted(menu)) + "}"


def ranking_text(ranking: Ranking, names: Names = None) -> str:
    return " > ".join(good_text(j, names) for j in ranking) or "(blank)"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def ordinal(place: int) -> str:
    ending = "th" if place % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    return f"{place}{ending}"


def span_text(name: str, span: Span) -> str:
    if span.high is None:
        return f"every {name}" if span.low == 1 else f"{name} ≥ {span.low}"
    return f"{name} = {span}"


def preferences_text(preferences: Preferences, noun: str = "ranking") -> str:
    """For instance "top-2 rankings", or "the 5 rankings of courses.soi"."""
    if isinstance(preferences, Listed):
        return f"the {counted(preferences.rankings.size, noun)} of {preferences}"
    return f"{preferences} {noun}s"


def scope_text(scope: Scope) -> str:
    """For instance "g = 3, complete rankings, n = 1..5, every t and u with u ≥ 2*t - 1"."""
    if scope.t == scope.u == Span():
        thresholds = "every t and u"
    else:
        thresholds = f"{span_text('t', scope.t)}, {span_text('u', scope.u)}"
    if scope.ballots:
        ballots = f"the {counted(scope.n.low, 'ballot')} of {scope.ballots}"
        return f"{ballots}, g = {scope.g}, {thresholds}, {preferences_text(scope.preferences, 'misreport')}"
    if scope.region:
        thresholds += " with " + scope.region.text.replace(">=", "≥").replace("<=", "≤")
    return f"g = {scope.g}, {preferences_text(scope.preferences)}, {span_text('n', scope.n)}, {thresholds}"


def formula_text(formula: Any) -> str:
    """A sympy condition in the words of a region: `and`, `or`, `not` and `==`."""
    kind = type(formula).__name__
    if kind in ("And", "Or", "Not"):
        parts = [
            formula_text(part) if part.is_Relational or part.is_Not else f"({formula_text(part)})"
            for part in formula.args
        ]
        return f"not {parts[0]}" if kind == "Not" else f" {kind.lower()} ".join(sorted(parts))
    return f"{formula.lhs} {formula.rel_op} {formula.rhs}" if formula.is_Relational else str(formula)


def printable(text: str) -> str:
    """Users' text must not move a cursor, reverse a line or fail to encode. Line feeds stay."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if _is_control(c) else c for c in text.replace("\t", " "))


def _is_control(character: str) -> bool:
    reorders = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
    return reorders or (character != "\n" and unicodedata.category(character) in ("Cc", "Cs"))


def encodable(text: str, stream: IO[str]) -> str:
    """Text that the stream's encoding can hold."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.translate(_ASCII)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def command_line(words: Iterable[str], platform: str = sys.platform) -> str:
    """A command for the user to paste into the shell of this system."""
    return " ".join(map(_quoted_for_windows if platform == "win32" else shlex.quote, words))


def _quoted_for_windows(word: str) -> str:
    """Double quotes are the only kind that both cmd and PowerShell know.

    `subprocess.list2cmdline` is not for shells: it leaves `u>=t` bare, which would write a file.
    """
    if re.fullmatch(r"[\w./\\:-]+", word):
        return word
    # A backslash is an escape only where it leads up to a quote, which may be the closing one.
    escaped = re.sub(r'\\+(?="|\Z)', r"\g<0>\g<0>", word).replace('"', '""')
    return f'"{escaped}"'
