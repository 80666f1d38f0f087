"""Keeping the settled cells of a map in a checkpoint."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from auditor.commands.synthesize.question import Question
from auditor.commands.synthesize.result import Cell, Domain, Possibility
from auditor.model.json_parts import scope_json
from auditor.model.scope import Scope
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec
from auditor.plugins.registry import SPECS
from auditor.plugins.trust.fingerprint import fingerprint
from auditor.runtime.checkpoint import Checkpoint


def open_checkpoint(folder: Path | str, scope: Scope, specs: Sequence[Spec]) -> Checkpoint:
    stated = sorted(map(_identity, specs))
    return Checkpoint.open(folder, {"command": "synthesize", "scope": scope_json(scope), "specs": stated})


def _identity(spec: Spec) -> str:
    """A built-in spec goes by its name, so that a checkpoint outlives changes to our own code."""
    if isinstance(spec, MenuSpec) and SPECS.built_in().get(spec.name) is not spec:
        return f"{spec.name}, code {fingerprint(spec.statement)}, needs a menu: {spec.needs_menu}"
    return spec.name + (f", coalition {spec.coalition}" if isinstance(spec, IncentiveSpec) else "")


def recall(checkpoint: Checkpoint, question: Question) -> Cell | None:
    if (data := checkpoint.get(_key(question))) is None:
        return None
    subdomain = data["subdomain"] and Domain(**data["subdomain"])
    return Cell(**{**data, "verdict": Possibility(data["verdict"]), "subdomain": subdomain})


def keep(checkpoint: Checkpoint, cell: Cell) -> None:
    """An inconclusive cell is not kept, so that a later run with more time tries it again."""
    if cell.verdict != Possibility.INCONCLUSIVE:
        checkpoint.put(_key(cell), asdict(cell))


def _key(cell: Cell | Question) -> str:
    return f"n{cell.n}-t{cell.t}-u{cell.u}"
