"""The assertion for users' test suites."""

from typing import Unpack

from auditor.commands.audit.api import Options, audit
from auditor.commands.replay.api import replay_witness
from auditor.commands.replay.result import ReplayResult
from auditor.model.errors import InputError
from auditor.model.witness import Witness
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.registry import MechanismLike, load_specs


def assert_holds(mechanism: MechanismLike, *, at: Witness | None = None, **options: Unpack[Options]) -> None:
    """Fail with the report unless every spec holds. An inconclusive audit fails too.

    The options are those of `audit`. With `at`, only that witness is tried, as in a regression test.
    """
    __tracebackhide__ = True
    if at is None:
        result = audit(mechanism, **options)
        if result.exit_code:
            test = result.as_test()
            raise AssertionError(f"\n{result}" + (f"\nAs a regression test:\n\n{test}" if test else ""))
        return
    if extra := set(options) - {"specs", "coalition", "call_timeout"}:
        raise InputError(f"a witness fixes its own case, so `at` does not go with `{min(extra)}`")
    loaded = LoadedMechanism.of(mechanism)
    asked = load_specs(options.get("specs"), coalition=options.get("coalition"))
    specs = [spec for spec in asked if spec.fits(at)]
    if not specs:
        raise InputError("the witness has the form of none of the specs, so it could never break one")
    replays = [replay_witness(loaded, spec, at, call_timeout=options.get("call_timeout")) for spec in specs]
    if standing := tuple(each for each in replays if each.stands):
        raise AssertionError(f"\n{ReplayResult(replays=standing)}")
