"""The parts that every certificate has, and the file that they make up.

Fixed Lean text lives in `.lean` files. Users' text enters a certificate only through `comment`.
"""

import textwrap
from collections.abc import Iterable
from importlib.resources import files

from auditor.model.errors import AuditorError
from auditor.model.notation import preferences_text, printable
from auditor.model.preferences import Listed
from auditor.model.scope import Scope

WIDTH = 110


class NoCertificate(AuditorError):
    """A result cannot be written as a Lean file. The message says why, as a clause without a full stop."""


def fixed_text(name: str, package: str = "auditor.lean") -> str:
    """The file `name`.lean of a package."""
    return files(package).joinpath(f"{name}.lean").read_text(encoding="utf-8")


def comment(text: str) -> str:
    """Any text as line comments. Only a line break ends one, whereas `-/` would end a block comment."""
    return "\n".join(f"-- {line}" for line in textwrap.wrap(printable(" ".join(text.split())), WIDTH - 3))


def lean_list(items: Iterable[object]) -> str:
    return f"[{', '.join(map(str, items))}]"


def long_list(items: Iterable[object]) -> str:
    """A list that starts on a line of its own, and is broken only between its items."""
    lines = ["  ["]
    for place, item in enumerate(map(str, items)):
        if place and len(lines[-1]) + len(item) + 3 > WIDTH:
            lines[-1] += ","
            lines.append(f"   {item}")
        else:
            lines[-1] += f", {item}" if place else item
    return "\n" + "\n".join(lines) + "]"


def domain_definition(scope: Scope) -> str:
    """The definition of `InDomain r`, which is decidable, and says that an agent may have the ranking r."""
    domain, g = scope.preferences, scope.g
    about = f"The preference domain: {preferences_text(domain)}."
    start = "abbrev InDomain (r : Ranking) : Prop :="
    if isinstance(domain, Listed):
        if domain.names:
            about += f" The goods are {', '.join(f'{j} = {name}' for j, name in enumerate(domain.names, 1))}."
        listed = long_list(map(lean_list, scope.rankings))
        return f"{comment(about)}\ndef listed : List Ranking :={listed}\n{start} r ∈ listed"
    named = {"complete": "Complete", "truncated": "Truncated", "single-peaked": "SinglePeaked"}
    kind = named.get(domain) or f"Top {int(domain.removeprefix('top-'))}"
    return f"{comment(about)}\n{start} {kind} {g} r"


def assemble(summary: str, scope: Scope, *, claim: str, proof: Iterable[str], definitions: str = "") -> str:
    """A whole file. `claim` defines `Claim : Prop`, and `proof` ends with `theorem main : Claim`.

    `summary` is the result in words, and `definitions` are any that the claim needs beyond the common ones.
    """
    parts = [
        comment(summary),
        fixed_text("Preface"),
        fixed_text("Definitions"),
        definitions,
        "/-! ## The claim -/",
        domain_definition(scope),
        claim,
        "/-! ## The proof\n\nLean checks all that follows, so a reader may skip it. -/",
        *proof,
        "#print axioms main",
    ]
    return "\n\n".join(part.strip("\n") for part in parts if part) + "\n"
