"""Characters that TeX's own fonts lack, such as those of Greek, Russian, Arabic or Japanese names.

They stand in the file as they are. LuaLaTeX takes them from the fonts of the system. pdfLaTeX cannot, so
there the preamble spells each one in Latin letters.
"""

import unicodedata

from . import document as doc
from .latex_text import escaped

_FONTS = (
    *("NotoSerif-Regular", "NotoSerifCJKjp-Regular", "NotoSansCJKjp-Regular"),
    *("Times New Roman", "Yu Mincho", "SimSun", "Malgun Gothic", "Arial Unicode MS", "DejaVu Sans"),
)
"""Those that are installed are tried in this order, after those for each script in `_SHAPED`."""
_SHAPED = {
    "Arabic": "arab",
    "Hebrew": "hebr",
    "Thai": "thai",
    "Lao": "laoo",
    "Khmer": "khmr",
    "Myanmar": "mymr",
    "Devanagari": "deva",
    "Bengali": "beng",
    "Gujarati": "gujr",
    "Gurmukhi": "guru",
    "Sinhala": "sinh",
    "Tamil": "taml",
    "Telugu": "telu",
    "Kannada": "knda",
    "Malayalam": "mlym",
    "Ethiopic": "ethi",
    "Armenian": "armn",
    "Georgian": "geor",
}
"""Scripts with a Noto font of their own, which must be told their code to join or reorder the letters."""
_OTHERS = {"Arabic": ("Arial", "DejaVu Sans"), "Thai": ("Tahoma",), "Devanagari": ("Nirmala UI",)}

_PREAMBLE = r"""% Compile with lualatex to see names in their own scripts, and not in Latin letters.
\usepackage{iftex}
\newcommand{\meaningof}[2]{\catcode"#1=\active
  \begingroup\lccode`\~="#1\lowercase{\endgroup\protected\def~}{#2}}
\ifLuaTeX
  \usepackage[english,bidi=basic]{babel}
  \usepackage{fontspec}
  \directlua{
    local found = {}
    for _, font in ipairs({FONTS}) do
      if luaotfload.aux.resolve_fontname(font[1]) then
        table.insert(found, font[1] .. ":mode=harf;script=" .. font[2])
      end
    end
    luaotfload.add_fallback("scripts", found)}
  \setmainfont{Latin Modern Roman}[RawFeature={fallback=scripts}]
  \setmonofont{Latin Modern Mono}[RawFeature={fallback=scripts}]
  \newcommand{\latin}[2]{}
  \newcommand{\unspaced}[2]{\meaningof{#1}{\leavevmode\allowbreak\char"#1\relax}}
\else
  \ifPDFTeX\let\latin\DeclareUnicodeCharacter\else\let\latin\meaningof\fi
  \newcommand{\unspaced}[2]{\latin{#1}{\leavevmode\allowbreak#2}}
  \AtEndDocument{\par\emph{Some names are spelt in Latin letters. To see them as written, use lualatex.}}
\fi"""


def preamble(source: str) -> list[str]:
    """The lines that the characters of this LaTeX source need. ASCII needs none."""
    if not (characters := sorted(each for each in set(source) if not each.isascii())):
        return []
    scripts = sorted(_SHAPED.keys() & map(_script, characters))
    fonts = [
        (font, _SHAPED[script])
        for script in scripts
        for font in (
            f"NotoSerif{script}-Regular",
            f"NotoSans{script}-Regular",
            *_OTHERS.get(script, ()),
        )
    ]
    fonts += [(font, "dflt") for font in _FONTS]
    lines = [_PREAMBLE.replace("FONTS", ",\n      ".join(f'{{"{font}", "{code}"}}' for font, code in fonts))]
    for each in characters:
        command = "unspaced" if _is_unspaced(each) else "latin"
        lines.append(rf"\{command}{{{ord(each):04X}}}{{{escaped(_latin(each))}}}")
    return lines


def longest_line(text: doc.Text) -> int:
    return max(map(width, doc.plain(text).split("\n")))


def width(line: str) -> int:
    """The room that a line takes with either engine, counted in Latin letters."""
    source = "" if line.isascii() else escaped(line)
    wider = (max(len(_latin(each)), 1 + _is_wide(each)) - 1 for each in source if not each.isascii())
    return len(line) + sum(wider)


def _latin(character: str) -> str:
    from anyascii import anyascii  # Most reports never need it.

    return anyascii(character)


def _script(character: str) -> str:
    return unicodedata.name(character, "CJK").split()[0].title()


def _is_wide(character: str) -> bool:
    return unicodedata.east_asian_width(character) in "WF"


def _is_unspaced(character: str) -> bool:
    """Whether a line may break before it, because its script has no spaces between words."""
    letter = unicodedata.category(character) == "Lo"
    return letter and (_is_wide(character) or _script(character) in ("Thai", "Lao"))
