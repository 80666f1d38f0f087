"""The words that form tools and people put in headings and cells."""

import re
from decimal import Decimal
from functools import lru_cache

from auditor.ballots.names import key

_ORDINALS = (
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth "
    "fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth twentieth"
)
_PLACES = {word: place for place, word in enumerate(_ORDINALS.split(), 1)} | {"top": 1}
_CHOICE = (
    "(?:choices?|rank(?:ing|ed)?|pref(?:erence)?|priority|pick|place|position|option|wish|favou?rite"
    "|wahl|wunsch|priorität|rang|choix|vœu|voeu|opción|preferencia|scelta|keuze|escolha|wybór)"
)
_ORDINAL = rf"(?P<n>[0-9]{{1,5}}(?:st|nd|rd|th|er|ère|e|ème|\.?[ao°]|\.)?|{'|'.join(_PLACES)})"
_NUMBERED = rf"{_CHOICE}[ _.#-]*(?:no\.? ?)?(?P<n>[0-9]{{1,5}})"
_GLOSS = r"(?: ?\([^()]*\)| ?[-=:] ?[^\W\d].*)?"
_AS_CELL = [
    re.compile(pattern + _GLOSS)
    for pattern in (
        r"[#+']?(?P<n>[0-9]{1,9})(?:[.,]0*)?(?:e\+0+)?",
        rf"{_ORDINAL}(?:[ _-]?{_CHOICE})?",
        _NUMBERED,
    )
]
_WORDED = rf"(?P<n>[0-9]{{1,5}}(?:st|nd|rd|th)|{'|'.join(_ORDINALS.split())})"
_IN_HEADING = [
    re.compile(rf"(?<![^\W_]){pattern}(?![^\W_])")
    for pattern in (rf"{_WORDED}(?:[ _-]?| \w+ ){_CHOICE}", _NUMBERED, rf"{_ORDINAL}[ _-]?{_CHOICE}")
]

NO_RANK = frozenset(
    {"", "-", "--", "n/a", "n.a.", "na", "nan", "null", "none", "blank", "(blank)", "undervote", "skipped"}
    | {"unranked", "not ranked", "no opinion", "no preference", "no choice", "no answer", "no response"}
    | {r"\n"}  # How databases export a null.
)
OVERVOTES = frozenset({"overvote", "over vote"})
SPREADSHEET_ERROR = re.compile(r"#(n/a|ref!|value!|name\?|div/0!|null!|num!|spill!|error!|#+)")

ASKS_TO_RANK = re.compile(r"\b(rank|order|prefer|priorit|ballot|choice)")
SUMMARY = re.compile(r"((grand |sub-?)?totals?|sum|average|mean|median|summe|gesamt):?")
_AGENTS = "(votes|voters|ballots|students|agents|people|respondents|responses)"
COUNT = re.compile(
    r"((vote|voter|ballot|student|response)s? ?)?count|counts|votes|voters|ballots|respondents|responses"
    r"|frequency|freq|multiplicity|tally|anzahl|how many"
    rf"|(total|how many|number|num|n|no\.?|#) ?(of )?{_AGENTS}"
)
MAYBE_COUNT = re.compile(
    r"n|num|number|totals?|students|people|agents|weights?|times|amount|qty|quantity|size"
    r"|.*\b(count|votes|voters|ballots|respondents|responses)\b.*"
)
NUMBER_SIGN = re.compile(r"#|no\.?|nr\.?")
IDENTITY = re.compile(
    r"(.* )?id|(student|respondent|response|voter|ballot|user|agent)(id| (no\.?|number|name))?"
    r"|(your )?(e-?mail( address)?|(full |user ?)?name)"
)
GOOD = re.compile(r"(course|module|item|option|good|candidate|alternative|project|topic)s?( name| title)?")
ONE_AGENT = re.compile(rf"{IDENTITY.pattern}|time ?stamp|(.* )?date|(start|completion) time")
OTHER_DATA = re.compile(
    r"index|row|unnamed: [0-9]+|age|year|semester|term|grade|class|group|precinct|ward|district"
    r"|status|progress|finished|duration.*|total points|score"
)


def _number(text: str) -> int:
    return _PLACES.get(text) or int(re.sub(r"[^0-9]", "", text))


def count_in_cell(cell: str) -> int | None:
    """The whole number in a cell such as "12", "12.0", "1 200" or "1.2E+03". "1.200" is ambiguous."""
    text = key(cell)
    if re.fullmatch(r"[0-9](\.[0-9]{1,15})?e\+[0-9]{1,2}", text):
        return int(Decimal(text)) if Decimal(text) == Decimal(text).to_integral_value() else None
    match = re.fullmatch(r"['+]?([0-9]{1,18}|[0-9]{1,3}(?:[ '][0-9]{3}){1,5})(?:[.,]0{1,2})?", text)
    return _number(match[1]) if match else None


def heading_key(heading: str) -> str:
    return key(heading.replace("_", " ")).rstrip(":*? ")


def is_aside(heading: str) -> bool:
    """Whether a heading is one of those that usually stand beside the rankings."""
    kinds = (COUNT, MAYBE_COUNT, NUMBER_SIGN, ONE_AGENT, OTHER_DATA)
    return any(kind.fullmatch(heading_key(heading)) for kind in kinds)


def is_comment(first_cell: str) -> bool:
    return first_cell.startswith("# ") and not first_cell[2:].isdigit()


def names_in(text: str) -> set[str]:
    """The keys of the names in a cell such as "Art > Music"."""
    return {key(name) for name in re.split("[>=;|]", text)} - {""}


@lru_cache(maxsize=1 << 14)
def shape(text: str) -> str:
    """What "1st choice" and "2nd choice" share, or "2" and "17.0"."""
    return re.sub(r"[0-9][0-9.,]*", "#", re.sub(_WORDED, "nth", key(text)))


@lru_cache(maxsize=1 << 14)
def says_rank(text: str) -> bool:
    """Whether the number in a text is worded as a rank. In "Rank these [2]" it is not."""
    item = question_and_item(text)[1]
    numbered = item if rank_in_heading(item) is not None else text
    return bool(re.search(rf"{_WORDED}|rank|pref", key(numbered)))


def is_ranked_option(heading: str) -> bool:
    """Whether a heading is like "Rank the designs [Option 2]"."""
    question, item = map(key, question_and_item(heading))
    return question.startswith(("rank ", "please rank ")) and shape(item) == "option #"


@lru_cache(maxsize=1 << 14)
def rank_in_cell(cell: str) -> int | None:
    """The rank in a cell such as "2", "2.0", "2nd choice", "Second", "Rank 2" or "1 (best)"."""
    text = key(cell) if len(cell) <= 80 else ""
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _AS_CELL)), None)
    return _number(match["n"]) if match else None


def rank_in_heading(heading: str) -> int | None:
    """The rank of a column such as "1st choice", "Choice_2" or "Which courses? [Third]"."""
    question, item = question_and_item(heading)
    if (rank := rank_in_cell(item)) is not None:
        return rank
    # In "Rank 5 courses [Art]", the column is about Art.
    for text in (item,) if heading.endswith("]") else (item, question):
        for pattern in _IN_HEADING:
            if match := pattern.search(key(text)):
                return _number(match["n"])
    return None


def question_and_item(heading: str) -> tuple[str, str]:
    """The two parts of "Rank these [Art]" or "Rank these - Art". A plain heading has no question."""
    if heading.endswith("]"):
        depth = 0
        for place in range(len(heading) - 1, 0, -1):
            depth += (heading[place] == "]") - (heading[place] == "[")
            if not depth:
                return heading[:place].strip(), heading[place + 1 : -1].strip()
    question, dash, item = heading.partition(" - ")
    return (question.strip(), item.strip()) if dash else ("", heading)
