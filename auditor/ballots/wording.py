"""The words that form tools and people put in headings and cells."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from auditor.ballots.names import key

_ORDINALS = (
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth "
    "fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth twentieth"
)
_PLACES = {word: place for place, word in enumerate(_ORDINALS.split(), 1)} | {"top": 1}
_OTHER_ORDINALS = (
    "erst erste erster premier première primera primer prima primeira eerste первый 一",
    "zweit zweite zweiter deuxième segunda seconda tweede второй 二",
    "dritt dritte dritter troisième tercera tercer terza terceira derde третий 三",
    "viert vierte vierter quatrième cuarta quarta vierde четвертый 四",
    "fünft fünfte fünfter cinquième quinta vijfde пятый 五",
)
_PLACES |= {word: place for place, words in enumerate(_OTHER_ORDINALS, 1) for word in words.split()}
_CHOICE = (
    "(?:choices?|rank(?:ing|ed)?|pref(?:erence)?|priority|pick|place|position|option|wish|favou?rite"
    "|wahl|wunsch|priorität|rang|choix|vœu|voeu|opción|preferencia|scelta|keuze|escolha|wybór|opção"
    "|tercih|toive|valg|volba|pilihan|выбор|приоритет|вибір|επιλογή|[希志]望|志[愿願]|順?位|[지희]망|순위)"
)
_ORDINAL = rf"[第제]?(?P<n>[0-9]{{1,5}}(?:st|nd|rd|th|er|ère|e|ème|\.?[ao°]|\.|-?[йη])?|{'|'.join(_PLACES)})"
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
_LETTER = r"[^\W_\u3040-\ud7ff]"  # Chinese, Japanese and Korean need no space between words.
_IN_HEADING = [
    re.compile(rf"(?<!{_LETTER}){pattern}(?!{_LETTER})")
    for pattern in (rf"{_WORDED}(?:[ _-]?| \w+ ){_CHOICE}", _NUMBERED, rf"{_ORDINAL}[ _-]?{_CHOICE}")
]

NO_RANK = frozenset(
    {"", "-", "--", "n/a", "n.a.", "na", "nan", "null", "none", "blank", "(blank)", "undervote", "skipped"}
    | {"unranked", "not ranked", "no opinion", "no preference", "no choice", "no answer", "no response"}
    | {r"\n"}  # How databases export a null.
)
_GOOD = (
    "(course|module|item|option|good|candidate|alternative|project|topic|club|elective|activity|subject"
    "|workshop|seminar|kurs|cours|curso)"
)
_NEGATIONS = (
    r"no|non|not|none|nothing|nil|neither|never|without|don'?t|didn'?t|doesn'?t|can'?t|won'?t"
    "|kein|keine|keiner|keins|nichts|nicht|ohne|aucun|aucune|pas|sans|rien|ningun[ao]?|ningún|sin|nada"
    "|nessun[ao]?|geen|nenhuma?|brak"
)
SPEECH = re.compile(
    rf"^(?:{_NEGATIONS}|i|any\w*|same)(?: |$)|\b(that'?s|either|wh\w+ever|me|thanks?|idk|dunno|nope|tb[cd])\b"
    r"|\b(fine|ok|okay|else|please|done|all good|the end|flexible)\W*$|(なし|いい)$"
)
"""What an agent says, rather than what a good is called."""
# What an agent or a form says about a missing answer. No good is named in these words alone.
_ABSENT = re.compile(
    rf"{_NEGATIONS}|blank|empty|skip(ped)?|undervoted?|uv|abstain(ed)?|abstention|undecided|unsure|unanswered"
    "|unranked|unused|unselected|missing|omitted|exhausted|select|choose|whatever|any(thing)?"
    "|leer|egal|enthaltung"
)
_ABOUT_ABSENCE = re.compile(
    rf"{_CHOICE}s?|{_ORDINAL}|(?:{'|'.join(_PLACES)}){_CHOICE}|i|a|an|the|of|to|for|at|all|any|one|me|is|do|did|am"
    "|have|has|want|need(ed)?|more|else|others?|another|further|additional|these|those|them|this|above|please"
    "|thanks?|you|answer(ed|s)?|response|opinion|selection|selected|chosen|made|given|entered|left|vote[ds]?"
    "|mark(ed)?|applicable|available|required|specified|provided|interest(ed)?|sure|know|care|mind|matter|idea"
    "|listed|used|really|particular|backup|class|entry|data"
    rf"|in|{_GOOD}s?|angabe|auswahl|weitere[rs]?|de|autre|réponse|otra|respuesta"
)
OVERVOTE = re.compile(r"[(\[<$]?(ov|o/v|over[ _-]?vot(e|ed|es)|over[ _-]?rank(ed)?)[)\]>]?")
SPREADSHEET_ERROR = re.compile(r"#(n/a|ref!|value!|name\?|div/0!|null!|num!|spill!|error!|#+)")

ASKS_TO_RANK = re.compile(r"\b(rank|order|prefer|priorit|ballot|choice)")
_SUMMARY = re.compile(
    r"(sub)?totals?|sums?|averages?|avg|mean|median|overall|consensus|aggregated?|combined|summary|results?"
    r"|outcome|borda|tally|count|rank(ing)?|score|points|std|stdev|deviation|minimum|maximum|winner|capacity"
    r"|seats|places|spaces|spots|slots|quota|limit|size|example|mode|popular(ity)?|standings?|responses|number|verdict"
    r"|gesamt\w*|summe|ergebnis|durchschnitt\w*|mittelwert|moyenne|classement|promedio|totale?"
)
_ABOUT_SUMMARY = re.compile(
    r"grand|final|class|group|team|our|all|the|of|by|per|in|standard|weighted|order|position|place|choices?"
    r"|preferences?|votes|students|voters|most|first|row|column|max|min|available|général|general|rang"
)
POINTS = re.compile(r"\b(points?|pts|scores?|stars?|ratings?|rate|bids?|tokens|punkte?|puntos|punti)\b")
_BEST = r"(?:most|best|highest|top|favou?rite|first(?! (?!choice|pref)\w)|love|very much|liebsten)"
_END = re.compile(rf"\b(?:(least|worst|lowest|last|bottom|hate|not at all|wenigsten)|{_BEST})(?: {_BEST})?\b")
# Numbers that count or label something, and the good in brackets, say nothing about the scale.
_OFF_SCALE = re.compile(
    r"\b(top|your|the|these|all|of|up to|rank|choose|pick|year|grade|term) \d+\b(?! ?(to \d|[-=(]|[ia]s\b))"
    r"|\b\d+ (?!means|points)(\w{3,}s|favou?rite)\b|\bat (least|most) \w+|\[[^\[]*\]$"
)
# Moodle's export of ratings has a column "Art (Allocation)" beside each good.
_MORE_IS_BETTER = re.compile(
    r"\b(high|larg|bigg)(er|est) ((\w+ )?(=|is|means) (the )?(better|best|more|most)"
    r"|(the )?(number|score|value)s?\b(?![^.;]{0,30}(less|least|wors|low)))|\(allocation\)"
)
REMARK = re.compile(
    r"\b(reasons?|why|comments?|explain|explanation|justif\w+|rationale|motivation|remarks?|notes?|feedback"
    r"|signature|begründung|grund|warum|(be|an)merkung(en)?|kommentare?|pourquoi|commentaires?|motivo)\b"
)
OFFICE_USE = re.compile(
    r"others?|approved|assigned|allocat(ed|ion)|teacher|tutor|phone|paid|checked|result"
    r"|(any|anything|please|additional|further|other|tell|do you|i) .*"
)
OTHER = re.compile(rf"(others?( {_GOOD}s?)?|sonstiges?|autres?|otros?|.* else|notes)( ?[-(:,].*)?")
DISPLAY_ORDER = re.compile(
    r"\b((display|viewing|presentation|random\w*|shown)[ _]?(order|position)"
    r"|(order|position) (shown|displayed|on screen))|[0-9][_ ]do\b|_do_"
)
_BOOKKEEPING = re.compile(
    r"(over|under)vot\w*|duplicates?|skip(s|ped)?|ranks?|ranked|rankings|flags?|flagged|valid|invalid|spoil(t|ed)"
    r"|exhausted|batch|tabulator|scanner|sheet|page|attempts?|version|revision|edits?|errors?|submissions?"
    r"|num|choices|marks|style|seconds|minutes|consent|checked|verified"
)
_ABOUT_BOOKKEEPING = re.compile(
    r"has|is|was|n|no|number|of|at|in|total|count|first|last|max|highest|made|used|taken|ballot|form|position|id"
    r"|round"
)
_AGENT = (
    "(student|respondent|response|voter|ballot|user|agent|pupil|participant|person|member|applicant|judge"
    "|roll|matric(ulation)?|child|employee|learner|schüler(in)?|élève|étudiant|alumno)"
)
NUMBERED_AGENT = re.compile(rf"{_AGENT}[ _#-]*[0-9]+")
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
    rf"(.* )?id|{_AGENT}(id| (no\.?|number|name))?"
    r"|(your )?(e-?mail( address)?|(full |user ?)?name)"
)
GOOD = re.compile(rf"{_GOOD}s?( ?(name|title|id|code))?")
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


def _is_made_of(text: str, telling: re.Pattern[str], neutral: re.Pattern[str]) -> bool:
    """Whether a text has a telling word, and otherwise only neutral ones."""
    words = re.findall(r"[^\W_]+(?:'t)?", key(text)) if len(text) <= 80 else []
    known = all(telling.fullmatch(word) or neutral.fullmatch(word) for word in words)
    return known and any(map(telling.fullmatch, words))


def is_no_choice(text: str) -> bool:
    """Whether a cell is like "N/A", "No third choice" or "-- please select --"."""
    bare = key(text).strip("-_.?/*()[]<> ")
    if bare in NO_RANK or key(text) in NO_RANK or bare == "n.a":
        return True
    # "No. 5" is a name, "No" is a choice in a referendum, and Nada may be a candidate.
    named = re.fullmatch(r"no\W*[0-9]*|non|sin|pas|sans|nada|rien|brak", bare)
    # "Select Topics" and "Missing Data" are courses, unlike "Select a topic" and "No data".
    if re.fullmatch(rf"(?!(?:{_NEGATIONS}) )\w+ (?:{_GOOD}s|data)", bare):
        return False
    return not named and _is_made_of(bare, _ABSENT, _ABOUT_ABSENCE)


def is_summary(label: str) -> bool:
    """Whether a row's label is like "Total" or "Overall rank"."""
    return _is_made_of(label, _SUMMARY, _ABOUT_SUMMARY)


def is_bookkeeping(heading: str) -> bool:
    """Whether a heading is like "overvote_rank" or "Display Order", which a tool adds beside the goods."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return bool(DISPLAY_ORDER.search(key(heading))) or _is_made_of(words, _BOOKKEEPING, _ABOUT_BOOKKEEPING)


def says_highest_first(texts: Iterable[str], top: int) -> str | None:
    """The text that makes the number `top` better than 1, as "4 = best" and "from most (4) to least (1)" do.

    The answer is empty if a text makes 1 the best, and None if no text says either.
    """
    # A text for each end of the scale, by whether its number is the lowest, and whether it is the worst.
    ends: dict[tuple[bool, bool], str] = {}
    for text in dict.fromkeys(texts):
        said = _OFF_SCALE.sub("", key(text)[:1000])
        # However a clause is worded, the ends of the scale come in the same order as their numbers.
        clauses = re.split(r"[,;.?]| and |(?<=\D) to (?=\d)", said)
        for clause in (*clauses, said):
            numbers, worst = [int(x) for x in re.findall(r"\b\d\d?\b", clause)], _END.findall(clause)
            pairs = list(zip(numbers[-2:], map(bool, worst[-2:]), strict=False))
            one = len(numbers) == len(worst) == 1 and clause in clauses
            if one or (len(pairs) == 2 and pairs[0][1] != pairs[1][1] and min(numbers[-2:]) < 2):
                ends = {(k < 2, is_worst): text for k, is_worst in pairs if not 1 < k < top} | ends
        ends |= {(False, False): text} if _MORE_IS_BETTER.search(said) else {}
    return ends.get((True, True)) or ("" if (True, False) in ends else ends.get((False, False)))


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
    numbered = item if rank_in_heading(item := question_and_item(text)[1]) is not None else text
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
        if match := next(filter(None, (pattern.search(key(text)) for pattern in _IN_HEADING)), None):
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
    sign = re.search("!!|::", heading) or re.search(" [-–—] ", heading)
    question, dash, item = heading.partition(sign[0] if sign else " - ")
    return (question.strip(), item.strip()) if dash else ("", heading)
