"""A proof of impossibility as steps that a reader can follow, and as a graph."""

from collections.abc import Iterator, Sequence

from auditor.commands.synthesize.result import Argument, Link, Proof, RelationLink, Step, Symmetry
from auditor.model.menus import Menu, Ranking
from auditor.model.notation import menu_text

from . import document as doc
from .document import Block, Paragraph, Styled, strong

MAX_NODES_DRAWN = 40
GRAPH_VERSION = 1


def profile_name(place: int) -> str:
    return f"P{place + 1}"


def tight(ranking: Ranking) -> str:
    """A ranking as one word, so that a line holds several and none is wrapped."""
    return ">".join(map(str, ranking)) or "(blank)"


def _profiles(proof: Proof) -> Iterator[tuple[str, str, str]]:
    """The name, the agents and the menus of each profile of a proof."""
    for place, (profile, menus) in enumerate(zip(proof.profiles, proof.menus, strict=True)):
        runs = (tight(ranking) + ("" if size == 1 else f" ×{size}") for ranking, size in profile.runs)
        yield profile_name(place), ", ".join(runs), _menus(menus, ", ")


def _menus(menus: Sequence[Menu], last: str = " or ") -> str:
    # A space inside a menu would let a line break there.
    *others, final = [menu_text(menu).replace(" ", "") for menu in menus] or ["none"]
    return ", ".join(others) + last + final if others else final


def _renaming(names: Sequence[int]) -> str:
    moves = {j: k for j, k in enumerate(names, 1) if j != k}
    if len(moves) == 2:
        return "swapping goods {} and {}".format(*moves)
    return "renaming the goods " + ", ".join(f"{j}→{k}" for j, k in moves.items())


def proof_story(proof: Proof, allowed: str) -> Iterator[Block]:
    """`allowed` is the word for a menu that meets the specs on one profile, such as "stable"."""
    headers, rows = ["", "Agents", f"{allowed.capitalize()} menus"], list(_profiles(proof))
    yield doc.Table(headers, rows, caption=f"The profiles and their {allowed} menus.")
    if 1 < len(rows) <= MAX_NODES_DRAWN:
        caption = f"The profiles with their {allowed} menus. Each link leads to the profile that it narrows."
        yield doc.Graph(caption, [f"{name}\n{menus}" for name, _, menus in rows], _edges(proof))
    if proof.symmetry:
        yield _without_loss(proof.symmetry)
    yield from _argument(proof.argument, "")


def _without_loss(symmetry: Symmetry) -> Paragraph:
    name = profile_name(symmetry.profile)
    others = "; ".join(
        f"for {_menus([frozenset(names[j - 1] for j in symmetry.menu)])}, by {_renaming(names)}"
        for names in symmetry.relabellings
    )
    copies = f" The other cases are copies of this one that leave {name} as it is: {others}."
    return Paragraph((strong(f"Suppose that {name} gets {_menus([symmetry.menu])}."), copies))


def _argument(argument: Argument, prefix: str) -> Iterator[Block]:
    if argument.steps:
        yield doc.Steps([_step(step) for step in argument.steps])
    if argument.split is None:
        return
    name, menus = profile_name(argument.split), [menu for menu, _ in argument.cases]
    if len(menus) > 1:
        yield Paragraph(f"{name} gets {_menus(menus)}. Take each in turn.")
    for number, (menu, case) in enumerate(argument.cases, 1):
        yield Paragraph(strong(f"Case {prefix}{number}: {name} gets {_menus([menu])}."))
        yield from _argument(case, f"{prefix}{number}.")


def _step(step: Step) -> doc.Text:
    link, target = step.link, profile_name(step.profile)
    if isinstance(link, RelationLink):
        why = _against_relation(link)
    elif link.relabelling:
        result = "itself" if link.first == link.second else profile_name(link.second)
        why = f"{_renaming(link.relabelling)} turns {profile_name(link.first)} into {result}"
        why += ", and must do the same to its menu"
    elif len(step.liars) == 1:
        why = _lie(link, step.liars[0])
    else:
        why = f"{_lie(link, step.source)}, or else {_who(link, step.profile)} by the reverse"
    opening = f"{target} cannot get {_menus(step.ruled_out)}: {why}. "
    if step.source != step.profile:
        known = " and ".join(
            f"{profile_name(end)} gets {_menus(menus)}" for end, menus in step.premises.items()
        )
        opening = f"{known}, so {opening}"
    if not step.left:
        return opening, Styled(f"No menu is left for {target}, a contradiction.", "bad")
    return opening, strong(f"So {target} gets {_menus(step.left)}.")


def _against_relation(link: RelationLink) -> str:
    first, second, *both = map(profile_name, link.ends)
    if both:
        other = "a copy of it" if first == second else second
        return f"{first} and {other} together make {both[0]}, and that would break {link.spec}"
    old, new = tight(link.rankings[0]), tight(link.rankings[-1])
    who = f"agent {link.agent} ({old})" if link.agent else f"a {old} agent"
    if link.change == "abstain":
        return f"{who} in {second} would gain by staying away, which makes {first}"
    act = f"joins {first}" if link.change == "join" else f"in {first} reports {new} instead"
    return f"when {who} {act}, that makes {second} and would break {link.spec}"


def _who(link: Link, end: int) -> str:
    truths = [tight(each.first if end == link.first else each.second) for each in link.switches]
    if link.switches[0].agent is not None:
        named = [f"{each.agent} ({truth})" for each, truth in zip(link.switches, truths, strict=True)]
        return f"agent{'s' * (len(named) > 1)} {' and '.join(named)}"
    return f"a {truths[0]} agent" if len(truths) == 1 else f"agents with {' and '.join(truths)}"


def _lie(link: Link, end: int) -> str:
    reports = " and ".join(tight(each.second if end == link.first else each.first) for each in link.switches)
    other = link.second if end == link.first else link.first
    verb = "would gain" if len(link.switches) == 1 else "would all gain"
    here, there = profile_name(end), profile_name(other)
    return f"{_who(link, end)} in {here} {verb} by reporting {reports}, which makes {there}"


def _edges(proof: Proof) -> list[tuple[int, int, str]]:
    """Each link once, in the direction of the first step that uses it."""
    edges: dict[object, tuple[int, int, str]] = {}
    for step in proof.argument.all_steps:
        link, order = step.link, 1 if step.source == step.link.first else -1
        moves = (" → ".join(map(tight, (each.first, each.second)[::order])) for each in link.switches)
        if isinstance(link, RelationLink):
            label = f"{link.spec}: {' → '.join(map(tight, link.rankings))}".rstrip(": ")
            for source in step.premises:
                edges.setdefault((link, frozenset((source, step.profile))), (source, step.profile, label))
        elif link.relabelling:
            edges.setdefault(link, (link.first, link.second, _renaming(link.relabelling)))
        else:
            edges.setdefault(link, (step.source, step.profile, ", ".join(moves)))
    return list(edges.values())


def dot(proof: Proof) -> str:
    def quoted(label: str) -> str:
        """An edge may be labelled with the name of a user's relation."""
        return doc.printable(" ".join(label.split())).replace("\\", "\\\\").replace('"', '\\"')

    lines = ["node [shape=box]"]
    lines += [f'{name} [label="{name}: {agents}\\n{menus}"]' for name, agents, menus in _profiles(proof)]
    lines += [
        f'{profile_name(a)} -> {profile_name(b)} [label="{quoted(label)}"]' for a, b, label in _edges(proof)
    ]
    body = "".join(f"  {line};\n" for line in lines)
    return f"// auditor synthesize, format {GRAPH_VERSION}\ndigraph impossibility {{\n{body}}}\n"


def graphml(proof: Proof) -> str:
    import networkx

    graph = networkx.MultiDiGraph(schema=GRAPH_VERSION)  # type: ignore[var-annotated]
    for name, agents, menus in _profiles(proof):
        graph.add_node(name, agents=agents, menus=menus)
    for key, (source, target, label) in enumerate(_edges(proof)):
        graph.add_edge(profile_name(source), profile_name(target), key, label=doc.printable(label))
    return "".join(f"{line}\n" for line in networkx.generate_graphml(graph))
