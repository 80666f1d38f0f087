"""Deciding one cell. This is the shard that runs in a sandbox, on any worker."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from auditor.commands.synthesize.checking import check_proof, check_table
from auditor.commands.synthesize.encoding import MAX_CLAUSES, Encoding, dimacs_text, solution
from auditor.commands.synthesize.lean.proof import CellProof, cell_proof
from auditor.commands.synthesize.proving import first_proof, minimal_proof, short_proof
from auditor.commands.synthesize.puzzle import Puzzle, Question, allowed_menus, space_of
from auditor.commands.synthesize.result import Argument, Cell, Domain, Possibility, Proof
from auditor.model.numbering import estimate_profiles
from auditor.plugins.table import MAX_GOODS, table_text
from auditor.runtime.budget import Undecided
from auditor.symbolic.dimacs import drat_text

_MAX_CLAUSES_FOR_ALL_RENAMINGS = 2_000_000


@dataclass(frozen=True)
class Wanted:
    """What to bring back beside the verdict: a proof worth reading, and the text of some files."""

    proof: bool = False
    files: frozenset[str] = frozenset()
    minimal: bool = False


@dataclass(frozen=True)
class Answer:
    cell: Cell
    files: dict[str, str]
    lean: CellProof | None = None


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
    lean = cell_proof(question, cell.proof) if "emit_lean" in wanted.files and cell.proof else None
    return Answer(cell if wanted.proof else replace(cell, proof=None), files, lean)


def _search(question: Question, *, anonymous: bool) -> tuple[Puzzle | None, bytes | None, bool]:
    """Look on each domain for a profile that allows no menu, and only then for a clash.

    The answer has the puzzle that settles the cell, unless none is small enough; its solution, if it
    has one; and whether every profile of the whole cell was seen to allow a menu.
    """
    puzzles: dict[Domain, Puzzle] = {}
    for domain in question.domains() if question.g <= MAX_GOODS else ():
        if _clauses(question, domain, anonymous) > MAX_CLAUSES:
            break
        space = space_of(question.rankings(domain), domain, question.sizes, anonymous)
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
    """The puzzle with the links that the specs put between its profiles."""
    space = puzzle.space
    deviations = [each for size in range(1, question.coalition + 1) for each in space.deviations(size)]
    relabellings = space.relabellings[1:] if question.neutral else []
    if 2 * question.g * space.size * len(relabellings) > _MAX_CLAUSES_FOR_ALL_RENAMINGS:
        # Swaps generate the rest, which only make proofs shorter.
        relabellings = [each for each in relabellings if sum(j != k for j, k in enumerate(each, 1)) == 2]
    renamings = [(each, space.renamed(each)) for each in relabellings]
    changes = list(filter(None, map(space.changes, question.rules)))
    return Puzzle(space, puzzle.allowed, deviations, renamings, changes)


def _impossible(question: Question, puzzle: Puzzle, screened: bool, wanted: Wanted) -> Cell:
    if puzzle.has_menus and wanted.minimal:
        proof = minimal_proof(question, puzzle)
    elif puzzle.has_menus:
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
        minimal=wanted.minimal or None,
    )


def _clauses(question: Question, domain: Domain, anonymous: bool) -> float:
    """About how many clauses a puzzle has before any is simplified away."""
    total = 0.0 if question.n <= MAX_CLAUSES else math.inf
    for n in reversed(question.sizes):
        if total > MAX_CLAUSES:
            break
        total += _clauses_for_size(question, n, question.rankings(domain).size, anonymous)
    return total


def _clauses_for_size(question: Question, n: int, reports: int, anonymous: bool) -> float:
    g = question.g
    profiles = partial(estimate_profiles, reports, ordered=not anonymous)
    total = profiles(n) * ((1 << g) + (g * g * (g - 1) if question.neutral else 0))
    for size in range(1, min(n, max(1, question.coalition)) + 1):
        if total > MAX_CLAUSES:
            break
        links = profiles(size) * profiles(n - size) * (1 if anonymous else math.comb(n, size))
        total += 2 * links * sum(math.comb(g, goods) for goods in range(1, min(g, size) + 1))
    for rule in question.rules:
        if rule.change == "merge":
            links = n * profiles(n) if not anonymous else estimate_profiles(2 * reports, n, ordered=False)
        else:
            seats = 1 if anonymous or rule.change == "join" else n
            links = seats * profiles(n - 1) * reports ** (2 if rule.change == "report" else 1)
        # How many choices of menus a rule forbids is not known yet. The encoding stops at the bound itself.
        total += links * (1 << g)
    return total


def _too_large(question: Question) -> str:
    if question.g > MAX_GOODS:
        return f"synthesis takes at most {MAX_GOODS} goods"
    reason = f"the cell is too large: its formula would have over {MAX_CLAUSES:,} clauses"
    if question.anonymous or _clauses(question, question.whole, True) > MAX_CLAUSES:
        return f"{reason}, and no sub-domain that is small enough shows an impossibility"
    return f"{reason} on ordered profiles, and the solver finds no anonymous mechanism"
