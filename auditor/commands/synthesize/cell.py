"""Deciding one cell. This is the shard that runs in a sandbox, on any worker."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from auditor.commands.synthesize.checking import check_proof, check_table
from auditor.commands.synthesize.encoding import Encoding, dimacs_text, solution
from auditor.commands.synthesize.lean.proof import cell_proof
from auditor.commands.synthesize.proving import first_proof, short_proof
from auditor.commands.synthesize.puzzle import Puzzle, Question, allowed_menus, space_of
from auditor.commands.synthesize.result import Argument, Cell, Domain, Possibility, Proof
from auditor.model.numbering import estimate_profiles
from auditor.plugins.table import MAX_GOODS, table_text
from auditor.runtime.budget import Undecided
from auditor.symbolic.dimacs import drat_text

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


def decide(question: Question, wanted: Wanted) -> Answer:
    puzzle, menus, screened = _search(question, anonymous=True)
    # An anonymous mechanism is a mechanism, and far easier to find. Only a clash may be anonymity's fault.
    if not question.anonymous and puzzle and not menus and puzzle.has_menus:
        puzzle, menus, _ = _search(question, anonymous=False)
    if puzzle is None:
        return Answer(question.undecided(_too_large(question)), {})
    files = {}
    if menus:
        table = question.table(menus, anonymous=puzzle.space.anonymous)
        check_table(question, table)
        cell = question.cell_with(
            Possibility.POSSIBLE, screened=True, anonymous=table.anonymous, profiles=len(menus)
        )
        files = {"save": table_text(table)} if "save" in wanted.files else {}
    else:
        try:
            cell = _impossible(question, puzzle, screened, wanted)
        except Undecided as error:
            cell = question.undecided(str(error))
    if wanted.files & {"dimacs", "drat"}:
        encoding = Encoding(puzzle)
        if "dimacs" in wanted.files:
            files["dimacs"] = dimacs_text(question, puzzle, encoding)
        if "drat" in wanted.files and not menus:
            files["drat"] = drat_text(encoding.solver(with_proof=True))
    if "emit_lean" in wanted.files and cell.proof:
        files["emit_lean"] = cell_proof(question, cell.proof)
    return Answer(cell if wanted.proof else replace(cell, proof=None), files)


def _search(question: Question, *, anonymous: bool) -> tuple[Puzzle | None, bytes | None, bool]:
    """Look on each domain for a profile that allows no menu, and only then for a clash.

    The answer has the puzzle that settles the cell, unless none is small enough; its solution, if it
    has one; and whether every profile of the whole cell was seen to allow a menu.
    """
    puzzles: dict[Domain, Puzzle] = {}
    for domain in question.domains() if question.g <= MAX_GOODS else ():
        if _clauses(question, domain, anonymous) > MAX_CLAUSES:
            break
        space = space_of(question.rankings(domain), domain, question.n, anonymous)
        puzzles[domain] = Puzzle(space, allowed_menus(question, space))
        if not puzzles[domain].has_menus:
            return puzzles[domain], None, False
    for domain, unlinked in puzzles.items():
        puzzle = _linked(question, unlinked)
        menus = solution(puzzle)
        if menus is None or domain == question.whole:
            return puzzle, menus, question.whole in puzzles
    return None, None, False


def _linked(question: Question, puzzle: Puzzle) -> Puzzle:
    """The puzzle with the links that incentives and neutrality put between its profiles."""
    space = puzzle.space
    deviations = [each for size in range(1, question.coalition + 1) for each in space.deviations(size)]
    relabellings = space.relabellings[1:] if question.neutral else []
    if 2 * question.g * space.size * len(relabellings) > _MAX_CLAUSES_FOR_ALL_RENAMINGS:
        # Swaps generate the rest, which only make proofs shorter.
        relabellings = [each for each in relabellings if sum(j != k for j, k in enumerate(each, 1)) == 2]
    return Puzzle(space, puzzle.allowed, deviations, [(each, space.renamed(each)) for each in relabellings])


def _impossible(question: Question, puzzle: Puzzle, screened: bool, wanted: Wanted) -> Cell:
    if puzzle.has_menus:
        proof = short_proof(puzzle) if wanted.proof else first_proof(puzzle)
    else:
        profiles = map(puzzle.space.profile, np.flatnonzero(~puzzle.allowed.any(axis=0))[:1000].tolist())
        proof = Proof((min(profiles, key=lambda profile: len(profile.runs)),), ((),), Argument())
    check_proof(question, proof)
    return question.cell_with(
        Possibility.IMPOSSIBLE,
        cause="clash" if puzzle.has_menus else "no-menu",
        proof=proof,
        subdomain=None if puzzle.space.domain == question.whole else puzzle.space.domain,
        screened=screened,
        profiles=len(proof.profiles),
    )


def _clauses(question: Question, domain: Domain, anonymous: bool) -> float:
    """About how many clauses a puzzle has before any is simplified away."""
    g, n = question.g, question.n
    if n > MAX_CLAUSES:
        return math.inf
    reports = question.rankings(domain).size
    profiles = partial(estimate_profiles, reports, ordered=not anonymous)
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
