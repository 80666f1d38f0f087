"""BLT, as Hill, Wichmann and Woodall defined it and OpaVote extended it.

The numbers of candidates and seats come first, then `-2` for each withdrawn candidate, then ballots
such as `3 1 2=4 - 3 0` (a weight, the candidates, and 0), a lone 0, the names, and a title. Scottish
results also come as CSV, without the zeros and with rows such as `"Candidate 1","Name","Party"`.
"""

import re

from auditor.ballots.draft import SKIPPED, Draft, Mark, tied
from auditor.ballots.formats import Format
from auditor.ballots.names import shown
from auditor.ballots.source import Source
from auditor.ballots.wording import count_in_cell

_TOKEN = re.compile(r'"(?>(?:[^"]|"")*)"|“[^”]*+”|#.*|\([^()]*+\)|[^\s,;]+')
_NUMERIC = re.compile(r"[-+=.0-9]+")
_CANDIDATE = re.compile(r'["\s]*candidate\s+[0-9]+["\s]*?[,;\t]\s*', re.I)


def _tokens(line: str) -> list[str]:
    """The tokens before any comment. A spreadsheet may have put quotes around numbers."""
    line = re.sub(r'"([-=0-9 ]*)"(?!")', r" \1 ", line) if re.fullmatch(r'[-=0-9\s",;]*', line) else line
    return [token for token in _TOKEN.findall(re.sub(r"(?<=[0-9]) ?= ?", "=", line)) if token[0] != "#"]


def _start(source: Source) -> int | None:
    """Which of the first lines begins with the numbers of candidates and seats."""
    for i, (_, line) in enumerate(source.top):
        if (tokens := _tokens(line)) and all(map(str.isdecimal, tokens[:2])):
            alone = len(tokens) == 2 or (len(tokens) > 2 and source.suffix == ".blt")
            return i if alone else None
    return None


def recognises(source: Source) -> bool:
    if source.suffix == ".blt" or (start := _start(source)) is None:
        return source.suffix == ".blt"
    # After the numbers come names, with a lone 0 before them or the word "Candidate".
    previous: list[str] = []
    for _, line in source.lines[start:]:
        if tokens := _tokens(line):
            if not _NUMERIC.fullmatch(tokens[0]) and tokens[0][0] != "(":
                named = tokens[0][0] == '"' or not any(map(_NUMERIC.fullmatch, tokens))
                return previous == ["0"] or bool(_CANDIDATE.match(line)) or (named and len(previous) > 2)
            previous = tokens
    return False


def read(source: Source) -> Draft:
    if (start := _start(source)) is None:
        raise source.error(
            "BLT starts with the numbers of candidates and seats, such as `4 2`", source.top[0][0]
        )
    draft = Draft(source, "BLT")
    for place, line in source.lines[:start]:
        if _tokens(line):
            source.note_title(place, line, "header")
    lines = [(place, line, tokens) for place, line in source.lines[start:] if (tokens := _tokens(line))]
    g = int(lines[0][2][0][:18])
    draft.check_size(g, lines[0][0])
    del lines[0][2][:2]
    withdrawn, ballots, rest = _sections(draft, lines)
    names = _names(draft, g, rest)
    if withdrawn - set(range(1, g + 1)):
        raise source.error(f"a withdrawn candidate is not among 1 to {g}", lines[0][0])
    if withdrawn:
        struck = ", ".join(shown(names[j - 1]) for j in sorted(withdrawn))
        source.notices.append(f"Withdrawn, and so struck from the ballots: {struck}.")
    numbers = {old: new for new, old in enumerate(sorted(set(range(1, g + 1)) - withdrawn), 1)}
    draft.declare([names[old - 1] for old in numbers])
    numbers |= dict.fromkeys(withdrawn, SKIPPED)
    for place, label, (weight, *order) in ballots:
        if (agents := count_in_cell(weight)) is None:
            raise source.error(
                f"a ballot's weight must be a whole number of agents, got {shown(weight)}", place
            )
        marks: list[Mark] = []
        for token in order:
            tier = [] if token == "-" else [count_in_cell(each.strip('"')) or 0 for each in token.split("=")]
            if not all(each in numbers for each in tier):
                raise source.error(f"unknown candidate {shown(token)}: the header counts {g}", place)
            if (goods := [numbers[each] for each in tier if numbers[each]]) or not tier:
                marks.append(tied(goods))
        draft.add(place, agents, marks, label if source.options.repeats else "")
    return draft


_Lines = list[tuple[int, str, list[str]]]


def _sections(draft: Draft, lines: _Lines) -> tuple[set[int], list[tuple[int, str, list[str]]], _Lines]:
    """The withdrawn candidates, each ballot's place, id and tokens, and the lines after the ballots."""
    withdrawn: set[int] = set()
    ballots: list[tuple[int, str, list[str]]] = []
    closed, unclosed = False, 0
    rest: _Lines = []
    for i, (place, line, tokens) in enumerate(lines):
        ballot: list[str] = []
        label = ""
        for k, token in enumerate(tokens):
            if not ballot and token[0] == "(":
                label = token[1:-1]
                continue
            if not ballot and not ballots and re.fullmatch(r"-[0-9]{1,9}", token):
                withdrawn.add(-int(token))
            elif not ballot and not _NUMERIC.fullmatch(token):
                rest = [(place, " ".join(tokens[k:]) if k else line, tokens[k:]), *lines[i + 1 :]]
                break
            elif token == "0" and ballot:
                ballots.append((place, label, ballot))
                ballot, label, closed = [], "", True
            elif token != "0" or _NUMERIC.fullmatch("".join(tokens[k + 1 : k + 2])):
                ballot.append(token)
            elif k + 1 == len(tokens):
                rest = lines[i + 1 :]
        if ballot:
            ballots.append((place, label, ballot))
            unclosed = unclosed or place
        if rest:
            break
    if closed and unclosed:
        raise draft.error("this ballot does not end in 0, as the others do", unclosed)
    return withdrawn, ballots, rest


def _names(draft: Draft, g: int, lines: _Lines) -> list[str]:
    """The names, a line each unless there are too few lines for that. A party may follow a name."""
    labelled = [bool(_CANDIDATE.match(line)) for _, line, _ in lines[:g]]
    if any(labelled) and not all(labelled):
        cause = f'expected {g} rows such as `"Candidate 1","Name"`'
        raise draft.error(cause, lines[labelled.index(False)][0])
    found = []
    for _, line, tokens in lines:
        if len(lines) < g:
            found += [token for token in tokens if token[0] in '"“' or len(lines) == 1]
            continue
        text = line[label.end() :] if (label := _CANDIDATE.match(line)) else line
        quoted = _TOKEN.match(text) if text[:1] in ('"', "“") else None
        found.append(quoted[0] if quoted else re.split(r"[,;\t]" if label else r'\t| "| #|[,;]+$', text)[0])
    names = [name.strip('"“”').replace('""', '"') for name in found]
    # The title may be followed by a source and a comment.
    if not 0 < g <= len(names) <= g + 3:
        cause = f"the header counts {g} candidates, so that many names and a title must follow the ballots"
        raise draft.error(f"{cause}, but there are {len(names)}", lines[0][0] if lines else None)
    if len(names) != g + 1:
        after = f"{shown(names[g])} was taken for the title" if names[g:] else "no title follows"
        draft.source.notices.append(f"The last candidate is {shown(names[g - 1])}, and {after}.")
    return names[:g]


FORMAT = Format(name="blt", priority=25, recognises=recognises, read=read, options=(), in_sheets=True)
