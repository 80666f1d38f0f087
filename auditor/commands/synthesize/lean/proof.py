"""The proof for one cell, as facts about a few profiles and a refutation of their clauses.

The profiles and links are those of the proof in the report. Nothing here is trusted: Lean checks each fact
against the definitions, as `Clauses.lean` says.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from auditor.commands.synthesize.argument import clashes, fitting_menus
from auditor.commands.synthesize.puzzle import Question
from auditor.commands.synthesize.result import Link, Proof, RelationLink, Switch
from auditor.commands.synthesize.rules import Rule
from auditor.lean.refutation import refutation_text, refute
from auditor.lean.text import lean_list, long_list
from auditor.model.menus import Menu
from auditor.model.profile import Profile
from auditor.model.relation import Arguments

Row = tuple[Profile, tuple[Menu, ...]]

_CHOICES_IN_A_PART = 512
_FACTS_IN_A_PART = 100


def cell_name(question: Question) -> str:
    return f"Cell_n{question.n}_t{question.t}_u{question.u}"


@dataclass(frozen=True)
class CellProof:
    text: str
    """A namespace whose theorem `impossible` says that no mechanism meets the specs in the cell."""
    forbidden: frozenset[tuple[str, Arguments]] = frozenset()
    """The entries of the relations' truth tables that it rests on, each after the name of its relation."""


def cell_proof(question: Question, proof: Proof) -> CellProof:
    rows, links = _every_case(question, proof)
    size, rules = max(len(menus) for _, menus in rows), {each.name: each for each in question.rules}
    choices = [menus for _, menus in rows]
    found = [(link, each) for link in links for each in _clashes(link, choices, rules)]
    refutation = refute(
        [[2 * (size * p + k) for k in range(len(menus))] for p, menus in enumerate(choices)]
        + [[2 * (size * p + k) + 1 for p, k in zip(link.ends, each, strict=True)] for link, each in found]
    )
    facts = [f".menu {p}" for p in refutation.used if p < len(rows)]
    used: dict[Link, list[tuple[int, ...]]] = {}
    forbidden: set[tuple[str, Arguments]] = set()
    for link, each in (found[place - len(rows)] for place in refutation.used[len(facts) :]):
        used.setdefault(link, []).append(each)
        if isinstance(link, RelationLink):
            menus = (choices[p][k] for p, k in zip(link.ends, each, strict=True))
            forbidden.add((link.spec, (*menus, *link.rankings)))
    facts += [_fact(link, places, rows) for link, places in used.items()]
    text = "\n\n".join(
        [
            f"namespace {cell_name(question)}",
            f"noncomputable def choices : Choices := Choices.mk {size}{long_list(map(_row, rows))}",
            f"noncomputable def facts : List Fact :={long_list(facts)}",
            refutation_text(refutation, "facts.flatMap (Fact.clauses choices)"),
            f"theorem impossible : ¬ ∃ M, MeetsSpecs {question.n} {question.t} {question.u} M :=\n"
            "  fun ⟨_, meets⟩ => unsatisfiable _ <| has_model (obeys meets)\n"
            f"    ({_in_parts(len(rows), _CHOICES_IN_A_PART >> question.g)})\n"
            f"    ({_in_parts(len(facts), _FACTS_IN_A_PART)})",
            f"end {cell_name(question)}",
        ]
    )
    return CellProof(text, frozenset(forbidden))


def _in_parts(count: int, size: int) -> str:
    """A proof by computation about each item of a list. The kernel frees its memory after each part."""
    return f"in_parts {size} (by decide +kernel) <|\n     " * ((count - 1) // size) + "by decide +kernel"


def _every_case(question: Question, proof: Proof) -> tuple[list[Row], list[Link]]:
    """The profiles and links of a proof, with a renamed copy for each case that it settles by symmetry."""
    rows: list[Row] = []
    links: dict[Link, None] = {}
    numbers: dict[object, int] = {}
    for names in (tuple(range(1, question.g + 1)), *(proof.symmetry.relabellings if proof.symmetry else ())):
        places = []
        for original, menus in zip(proof.profiles, proof.menus, strict=True):
            profile = original.relabelled(names)
            key = frozenset(profile.counts().items()) if question.anonymous else profile
            places.append(numbers.setdefault(key, len(rows)))
            if places[-1] == len(rows):
                rows.append((profile, tuple(frozenset(names[j - 1] for j in menu) for menu in menus)))
        # A proof that uses neutrality or a relation has no symmetric cases, so only switches are renamed.
        for link in proof.links:
            switches = tuple(
                Switch(each.agent, *(tuple(names[j - 1] for j in end) for end in (each.first, each.second)))
                for each in link.switches
            )
            links[replace(link.renumbered(places.__getitem__), switches=switches)] = None
    return rows, list(links)


def _clashes(
    link: Link, menus: Sequence[tuple[Menu, ...]], rules: Mapping[str, Rule]
) -> Iterator[tuple[int, ...]]:
    """The places of each choice of menus that cannot be given at the ends of a link."""
    if isinstance(link, RelationLink):
        yield from clashes(link, rules[link.spec], menus)
        return
    here, there = menus[link.first], menus[link.second]
    for a, fits in enumerate(fitting_menus(link, True, here, there)):
        others = [a] if link.first == link.second else range(len(there))
        yield from ((a, b) for b in others if not fits >> b & 1)


def _fact(link: Link, places: list[tuple[int, ...]], rows: Sequence[Row]) -> str:
    if not isinstance(link, RelationLink):
        return f".link {link.first} {link.second} ({_move(link, rows[link.first][0])}) {places}"
    if link.change == "merge":
        return f".merge {link.first} {link.second} {link.third} {places}"
    if link.change == "join":
        return f".link {link.first} {link.second} (.join {list(link.rankings[0])}) {places}"
    start = link.second if link.change == "abstain" else link.first
    seat = link.agent - 1 if link.agent else rows[start][0].rankings().index(link.rankings[0])
    if link.change == "abstain":
        return f".link {start} {link.first} (.leave {seat}) {[each[::-1] for each in places]}"
    return f".link {start} {link.second} (.report {seat} {list(link.rankings[1])}) {places}"


def _move(link: Link, profile: Profile) -> str:
    if link.relabelling:
        return f".rename {lean_list(link.relabelling)}"
    reports: dict[int, list[int]] = {}
    for switch in link.switches:
        alike = (range(first, last + 1) for first, last, each in profile.blocks() if each == switch.first)
        agent = switch.agent or next(i for i in chain.from_iterable(alike) if i - 1 not in reports)
        reports[agent - 1] = list(switch.second)
    return f".lie {list(reports.items())}"


def _row(row: Row) -> str:
    profile, menus = row
    return (
        f"(agents {[(count, list(ranking)) for ranking, count in profile.runs]}, {list(map(sorted, menus))})"
    )
