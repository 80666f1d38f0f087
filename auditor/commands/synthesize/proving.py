"""The search for a short proof that a puzzle has no solution. Its effort is fixed, so it is repeatable."""

import contextlib
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, permutations

import numpy as np

from auditor.commands.synthesize.argument import ArgumentSearch, TooLong, misreport_links, renaming_links
from auditor.commands.synthesize.encoding import minimal_core
from auditor.commands.synthesize.minimizing import needed_profiles
from auditor.commands.synthesize.puzzle import Puzzle, Question, Relabelling
from auditor.commands.synthesize.result import Argument, Link, MergeStep, Proof, Step, Symmetry
from auditor.model.menus import from_mask, to_mask

MAX_EFFORT = 500_000_000
"""How many links to follow in the search for an argument: some minutes of work."""
_POLISHING_EFFORT = 2_000_000
_ROUNDS = 6
_PATIENCE = 2
_SMALL_SPACE = 100
_NEIGHBOURS = 500
_MAX_CORE_TO_POLISH = 150
_MAX_CHOICES_FOR_SYMMETRY = 20_000_000
_MAX_PROFILES_FOR_SYMMETRY = 10_000
_SYMMETRIES_TRIED = 3


def first_proof(puzzle: Puzzle) -> Proof:
    """Any proof, for a cell of a map, where it is checked but not shown."""
    return _proof(puzzle, minimal_core(puzzle, range(puzzle.space.size)))


def short_proof(puzzle: Puzzle) -> Proof:
    """The shortest of several proofs. Some start with a case that stands for the others by symmetry."""
    proofs = [proof for _, proof in _polished(puzzle)]
    for symmetry in islice(_symmetries(puzzle), _SYMMETRIES_TRIED):
        allowed = puzzle.allowed.copy()
        allowed[:, symmetry.profile] = np.arange(len(allowed)) == to_mask(symmetry.menu)
        profile, menus = puzzle.space.profile(symmetry.profile), puzzle.menus(symmetry.profile)
        with contextlib.suppress(TooLong):
            for _, proof in _polished(replace(puzzle, allowed=allowed)):
                if profile in proof.profiles:
                    place = proof.profiles.index(profile)
                    all_allowed = (*proof.menus[:place], menus, *proof.menus[place + 1 :])
                    proof = replace(proof, menus=all_allowed, symmetry=replace(symmetry, profile=place))
                proofs.append(proof)
    best = min(proofs, key=lambda proof: (len(proof.argument.all_steps), len(proof.profiles)))
    return _in_order_of_use(best)


def minimal_proof(question: Question, puzzle: Puzzle) -> Proof:
    """A proof with no appeal to symmetry, in which no profile can be spared."""
    core = min((core for core, _ in _polished(puzzle)), key=len)
    # A large puzzle has only some of the renamings, and the others may make a profile needless.
    renamings = permutations(range(1, question.g + 1)) if question.neutral else ()
    names = list(filter(question.scope.rankings.is_closed_under, renamings))[1:]
    needed = needed_profiles(question, tuple(map(puzzle.space.profile, core)), _links(puzzle, core, names))
    return _in_order_of_use(_proof(puzzle, [core[place] for place in needed], names=names))


def _polished(puzzle: Puzzle) -> Iterator[tuple[list[int], Proof]]:
    """A solver's core takes long ways round. Argue among its neighbours too, and keep what is used."""
    core = minimal_core(puzzle, range(puzzle.space.size))
    yield core, _proof(puzzle, core)
    sizes = [len(core)]
    with contextlib.suppress(TooLong):
        for seed in range(_ROUNDS if len(core) <= _MAX_CORE_TO_POLISH else 0):
            rng = random.Random(seed)
            wider = rng.sample(core, len(core)) + _neighbours(puzzle, core, rng)
            used = _order_of_use(_proof(puzzle, wider, len(core)).argument)
            core = minimal_core(puzzle, [wider[place] for place in used], seed)
            yield core, _proof(puzzle, core)
            sizes.append(len(core))
            if len(sizes) - sizes.index(min(sizes)) > _PATIENCE and puzzle.space.size > _SMALL_SPACE:
                return


def _neighbours(puzzle: Puzzle, core: list[int], rng: random.Random) -> list[int]:
    """The profiles with the most links to the core, in a random order so that ties fall differently."""
    contacts = np.zeros(puzzle.space.size, np.int64)
    for deviations in puzzle.deviations:
        inside = np.isin(deviations.profiles, core).sum(axis=0)
        for row in deviations.profiles[:, inside > 0]:
            contacts[row] += inside[inside > 0]
    for changes in puzzle.changes:
        inside = np.isin(changes.ends, core)
        np.add.at(contacts, changes.ends[:, inside.sum(axis=0) == len(inside) - 1], 1)
    contacts[core] = -1
    near = np.argsort(-contacts, kind="stable")[: min(_NEIGHBOURS, len(contacts) - len(core))].tolist()
    return rng.sample(near, len(near))


def _proof(
    puzzle: Puzzle, numbers: list[int], core: int | None = None, names: Sequence[Relabelling] = ()
) -> Proof:
    """A proof on these profiles. With `core`, only that many of them are needed, and the rest may help."""
    menus, links = tuple(map(puzzle.menus, numbers)), _links(puzzle, numbers, names)
    rules = {each.rule.name: each.rule for each in puzzle.changes}
    search = ArgumentSearch(
        menus, links, rules, core or len(numbers), _POLISHING_EFFORT if core else MAX_EFFORT
    )
    return Proof(tuple(map(puzzle.space.profile, numbers)), menus, search.argument())


def _links(puzzle: Puzzle, numbers: list[int], names: Sequence[Relabelling]) -> list[Link]:
    """Every link among these profiles. `names` stands in for the puzzle's renamings, unless it is empty."""
    anonymous = puzzle.space.anonymous
    profiles = tuple(map(puzzle.space.profile, numbers))
    coalition = max((len(each.reports[0]) for each in puzzle.deviations), default=0)
    found = list(misreport_links(profiles, coalition, anonymous=anonymous))
    found += renaming_links(profiles, names or [each for each, _ in puzzle.renamings], anonymous=anonymous)
    found.sort(key=lambda link: len(link.switches))
    places = np.full(puzzle.space.size, -1)
    places[numbers] = np.arange(len(numbers))
    for changes in puzzle.changes:
        ends = places[changes.ends]
        among = (ends >= 0).all(axis=0)
        found += map(changes.link, ends[:, among].T.tolist(), changes.kinds[among].tolist())
    return found


def _symmetries(puzzle: Puzzle) -> Iterator[Symmetry]:
    """Profiles, by number, whose allowed menus are all renamings of one that keep the profile."""
    size, relabellings, allowed = puzzle.space.size, puzzle.space.relabellings, puzzle.allowed
    too_many_choices = len(relabellings) * allowed.size > _MAX_CHOICES_FOR_SYMMETRY
    # A relation may tell the goods apart, and then renaming would not keep its links.
    if size > _MAX_PROFILES_FOR_SYMMETRY or too_many_choices or puzzle.renamings or puzzle.changes:
        return
    images = np.array([puzzle.space.renamed(each) for each in relabellings])
    menus = list(map(from_mask, range(len(allowed))))
    masks = np.array([[to_mask(each[j - 1] for j in menu) for menu in menus] for each in relabellings])
    # A user's spec may tell the goods apart, and then no case stands for another.
    if any((allowed[np.ix_(*renamed)] != allowed).any() for renamed in zip(masks, images, strict=True)):
        return
    choices = allowed.sum(axis=0)
    keeps = images == np.arange(size)
    first_of_its_kind = images.min(axis=0) == np.arange(size)
    candidates = np.flatnonzero(first_of_its_kind & (keeps.sum(axis=0) >= choices) & (choices > 1))
    for profile in sorted(candidates.tolist(), key=lambda profile: -choices[profile]):
        menu = puzzle.menus(profile)[0]
        others = {int(masks[k, to_mask(menu)]): relabellings[k] for k in np.flatnonzero(keeps[:, profile])}
        if len(others) == choices[profile]:
            del others[to_mask(menu)]
            yield Symmetry(profile, menu, tuple(others.values()))


def _order_of_use(argument: Argument) -> list[int]:
    order = [end for step in argument.steps for end in (*step.premises, step.profile)]
    order += [] if argument.split is None else [argument.split]
    return list(dict.fromkeys(order + [place for _, case in argument.cases for place in _order_of_use(case)]))


def _in_order_of_use(proof: Proof) -> Proof:
    """The same proof, with its profiles numbered as the reader meets them."""
    symmetry = proof.symmetry
    order = list(dict.fromkeys(([symmetry.profile] if symmetry else []) + _order_of_use(proof.argument)))
    new = {old: place for place, old in enumerate(order)}

    def step(old: Step) -> Step:
        link = old.link.renumbered(new.__getitem__)
        if isinstance(old, MergeStep):
            old = replace(old, other_source=new[old.other_source])
        return replace(old, link=link, profile=new[old.profile], liars=tuple(new[end] for end in old.liars))

    def argument(old: Argument) -> Argument:
        cases = tuple((menu, argument(case)) for menu, case in old.cases)
        return Argument(tuple(map(step, old.steps)), None if old.split is None else new[old.split], cases)

    profiles, menus = zip(*((proof.profiles[old], proof.menus[old]) for old in order), strict=True)
    return Proof(profiles, menus, argument(proof.argument), symmetry and replace(symmetry, profile=0))
