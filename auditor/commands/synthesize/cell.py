"""Deciding one cell. This is the shard that runs in a sandbox, on any worker."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from auditor.commands.synthesize.allowed import allowed_menus
from auditor.commands.synthesize.checking import check_proof, check_table
from auditor.commands.synthesize.dimacs import dimacs_text
from auditor.commands.synthesize.encoding import Encoding, Puzzle
from auditor.commands.synthesize.proving import first_proof, short_proof
from auditor.commands.synthesize.question import Question, rankings_of, renamings_of
from auditor.commands.synthesize.result import Argument, Cell, Domain, Possibility, Proof
from auditor.commands.synthesize.sat import refutation, solution
from auditor.commands.synthesize.space import space_of
from auditor.model.menus import count_rankings
from auditor.plugins.table import MAX_GOODS, count_profiles, table_text
from auditor.runtime.budget import Undecided

MAX_CLAUSES = 30_000_000
"""A bound on an estimate. At the bound CaDiCaL takes a few gigabytes."""
_MAX_CLAUSES_FOR_ALL_RENAMINGS = 2_000_000


@dataclass(frozen=True)
class Wanted:
    """What to bring back beside the verdict: a proof worth reading, and the text of some files."""

    proof: bool = False
    files: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Answer:
    cell: Cell
    files: dict[str, str]


@dataclass(frozen=True)
class _Outcome:
    """How a search ended: with a solution of this puzzle, with none, or with no puzzle small enough."""

    domain: Domain
    puzzle: Puzzle | None
    menus: bytes | None = None
    screened: bool = False


def decide(question: Question, wanted: Wanted) -> Answer:
    outcome = _search(question, anonymous=True)
    # An anonymous mechanism is a mechanism, and far easier to find. Only a clash may be anonymity's fault.
    if not question.anonymous and outcome.puzzle and not outcome.menus and _has_menus(outcome.puzzle):
        outcome = replace(_search(question, anonymous=False), screened=outcome.screened)
    if (puzzle := outcome.puzzle) is None:
        return Answer(undecided(question, _too_large(question)), {})
    files = {}
    if outcome.menus:
        table = question.table(outcome.menus, anonymous=puzzle.space.anonymous)
        check_table(question, table)
        cell = replace(
            undecided(question, ""),
            verdict=Possibility.POSSIBLE,
            screened=True,
            anonymous=table.anonymous,
            profiles=len(table.menus),
        )
        files = {"save": table_text(table)} if "save" in wanted.files else {}
    else:
        try:
            cell = _impossible(question, outcome, puzzle, wanted)
        except Undecided as error:
            cell = undecided(question, str(error))
    if wanted.files & {"dimacs", "drat"}:
        encoding = Encoding(puzzle)
        if "dimacs" in wanted.files:
            files["dimacs"] = dimacs_text(question, outcome.domain, puzzle, encoding)
        if "drat" in wanted.files and not outcome.menus:
            files["drat"] = "".join(f"{line}\n" for line in refutation(encoding))
    return Answer(cell, files)


def undecided(question: Question, reason: str) -> Cell:
    cell = partial(Cell, g=question.g, n=question.n, t=question.t, u=question.u)
    return cell(verdict=Possibility.INCONCLUSIVE, reason=reason)


def _search(question: Question, *, anonymous: bool) -> _Outcome:
    """Look on each domain for a profile that allows no menu, and only then for a clash."""
    puzzles: dict[Domain, Puzzle] = {}
    for domain in question.domains() if question.g <= MAX_GOODS else ():
        if _clauses(question, domain, anonymous) > MAX_CLAUSES:
            break
        space = space_of(rankings_of(domain, question.g), question.n, anonymous)
        puzzles[domain] = Puzzle(question.g, space, allowed_menus(question, space), (), ())
        if not _has_menus(puzzles[domain]):
            return _Outcome(domain, puzzles[domain])
    screened = question.whole in puzzles
    for domain, unlinked in puzzles.items():
        puzzle = _linked(question, domain, unlinked)
        menus = solution(puzzle)
        if menus is None or domain == question.whole:
            return _Outcome(domain, puzzle, menus, screened)
    return _Outcome(question.whole, None)


def _has_menus(puzzle: Puzzle) -> bool:
    return bool(puzzle.allowed.any(axis=0).all())


def _linked(question: Question, domain: Domain, puzzle: Puzzle) -> Puzzle:
    space = puzzle.space
    deviations = [each for size in range(1, question.coalition + 1) for each in space.deviations(size)]
    relabellings = renamings_of(domain, question.g)[1:] if question.neutral else ()
    if 2 * question.g * space.size * len(relabellings) > _MAX_CLAUSES_FOR_ALL_RENAMINGS:
        # Swaps generate the rest, which only make proofs shorter.
        relabellings = tuple(each for each in relabellings if sum(j != k for j, k in enumerate(each, 1)) == 2)
    return replace(
        puzzle, deviations=deviations, renamings=[(each, space.renamed(each)) for each in relabellings]
    )


def _impossible(question: Question, outcome: _Outcome, puzzle: Puzzle, wanted: Wanted) -> Cell:
    clash = _has_menus(puzzle)
    if not clash:
        profiles = map(puzzle.space.profile, np.flatnonzero(~puzzle.allowed.any(axis=0))[:1000].tolist())
        proof = Proof((min(profiles, key=lambda profile: len(profile.runs)),), ((),), Argument())
    elif wanted.proof:
        proof = short_proof(puzzle, renamings_of(outcome.domain, question.g))
    else:
        proof = first_proof(puzzle)
    check_proof(question, proof)
    return replace(
        undecided(question, ""),
        verdict=Possibility.IMPOSSIBLE,
        cause="clash" if clash else "no-menu",
        proof=proof if wanted.proof else None,
        subdomain=None if outcome.domain == question.whole else outcome.domain,
        screened=outcome.screened,
        profiles=len(proof.profiles),
    )


def _clauses(question: Question, domain: Domain, anonymous: bool) -> float:
    """About how many clauses a puzzle has before any is simplified away."""
    g, n = question.g, question.n
    if n > MAX_CLAUSES:
        return math.inf
    reports = count_rankings(domain.free, "truncated" if domain.truncated else "complete")
    profiles = partial(count_profiles, reports, anonymous=anonymous)
    total = profiles(n) * ((1 << g) + (g * g * (g - 1) if question.neutral else 0))
    for size in range(1, max(1, question.coalition) + 1):
        if total > MAX_CLAUSES:
            break
        links = profiles(size) * profiles(n - size) * (1 if anonymous else math.comb(n, size))
        total += 2 * links * sum(math.comb(g, goods) for goods in range(1, min(g, size) + 1))
    return total


def _too_large(question: Question) -> str:
    if question.g > MAX_GOODS:
        return f"synthesis takes at most {MAX_GOODS} goods"
    reason = f"the cell is too large: its formula would have over {MAX_CLAUSES:,} clauses"
    if question.anonymous or _clauses(question, question.whole, True) > MAX_CLAUSES:
        return f"{reason}, and no sub-domain that is small enough shows an impossibility"
    return f"{reason} on ordered profiles, and the solver finds no anonymous mechanism"
