"""Witnesses as Python tests to paste."""

import re

from auditor.commands.audit.result import AuditResult
from auditor.model.profile import Profile
from auditor.model.result import SpecResult
from auditor.model.witness import Witness


def render(result: AuditResult) -> str:
    tests = [_test(result, each, each.witness) for each in result.results if each.witness]
    if not tests:
        return ""
    deviation = (
        "Deviation, " if any(each.witness and each.witness.deviations for each in result.results) else ""
    )
    return "\n\n".join([f"from auditor import {deviation}Profile, Witness, assert_holds\n", *tests])


def _test(audit: AuditResult, result: SpecResult, witness: Witness) -> str:
    fields = [f"g={witness.g}", f"t={witness.t}", f"u={witness.u}", f"profile={_profile(witness.profile)}"]
    if witness.deviations:
        fields.append(f"deviations={witness.deviations!r}")
    if witness.permuted_profile:
        fields.append(f"permuted_profile={_profile(witness.permuted_profile)}")
    if witness.relabelling:
        fields.append(f"relabelling={witness.relabelling!r}")
    if witness.change and witness.other_profile:
        fields += [f"change={witness.change!r}", f"other_profile={_profile(witness.other_profile)}"]
    spec = _argument(dict(audit.spec_sources).get(result.spec, result.spec))
    coalition = f", coalition={result.coalition}" if result.coalition else ""
    goods = f"_g{witness.g}" if len(audit.by_goods()) > 1 else ""
    lines = [
        f"def test_{_identifier(audit.mechanism.rpartition(':')[2])}_{_identifier(result.spec)}{goods}():",
        "    witness = Witness(",
        *(f"        {field}," for field in fields),
        "    )",
        f"    assert_holds({_argument(audit.mechanism)}, specs=[{spec}]{coalition}, at=witness)",
    ]
    return "\n".join(lines) + "\n"


def _profile(profile: Profile) -> str:
    return f"Profile({list(profile.runs)!r})"


def _identifier(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")


def _argument(reference: str) -> str:
    """A plugin that has no file to load it from, labelled `<name>`, is written as that Python name."""
    return _identifier(reference).replace("lambda", "rule") if reference.startswith("<") else repr(reference)
