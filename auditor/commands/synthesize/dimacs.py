"""A cell's formula as a DIMACS file, with the meaning of its variables in comments."""

import numpy as np

from auditor.commands.synthesize.encoding import TRUE, Encoding, Puzzle
from auditor.commands.synthesize.question import Question
from auditor.commands.synthesize.result import Domain

FORMAT = 1


def dimacs_text(question: Question, domain: Domain, puzzle: Puzzle, encoding: Encoding) -> str:
    space = puzzle.space
    kind = "anonymous" if space.anonymous else "ordered"
    part = "all" if domain == question.whole else "a sub-domain of the"
    places = {ranking: place for place, ranking in enumerate(space.rankings)}
    comments = [
        f"auditor synthesize, format {FORMAT}",
        f"g = {question.g}, n = {question.n}, t = {question.t}, u = {question.u}",
        f"specs: {[spec.name for spec in question.specs]!a}",
        f"{kind} profiles over {part} {question.preferences} rankings",
        *(f"ranking {place}: {' '.join(map(str, ranking))}".rstrip() for ranking, place in places.items()),
        f"Variable {TRUE} is true. A profile has runs of ranking*count, then a literal for each good.",
    ]
    for number, literals in enumerate(np.transpose(encoding.offers).tolist()):
        runs = " ".join(f"{places[ranking]}*{count}" for ranking, count in space.profile(number).runs)
        comments.append(f"profile {runs}: {' '.join(map(str, literals))}")
    head = "".join(f"c {comment}\n" for comment in comments) + f"p cnf {encoding.variables} {len(encoding)}\n"
    return head + "".join(f"{' '.join(map(str, clause))} 0\n" for clause in encoding.clauses())
