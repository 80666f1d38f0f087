"""A mechanism as one run of a command holds it, from the command's argument down to the engines."""

from dataclasses import fields
from functools import cached_property
from typing import Self

from auditor.model.mechanism import Mechanism
from auditor.plugins.registry import MechanismLike, load_mechanism
from auditor.plugins.trust.assessment import Modules, Trust, assess, module_names
from auditor.plugins.trust.fingerprint import fingerprint, released_fingerprints
from auditor.plugins.voting import for_truncated_rankings
from auditor.runtime import calling


class LoadedMechanism(Mechanism):
    """A mechanism that knows where its code is, how far it is trusted, and how it is called.

    It never outlives its run, and no user gets hold of one. A user may change a global between two
    audits, and then what was learnt about the code in the first would be false in the second.
    """

    trusted: tuple[str, ...] = ()
    """The modules that the user takes on trust, for the mechanism and for the specs."""
    tried: tuple[int, ...] = ()
    """The numbers of goods at which `engines.trial` has called it. A trial may withdraw its `trust`."""

    @classmethod
    def of(cls, argument: MechanismLike, *, trust: Trust | None = None, trusted: Modules = None) -> Self:
        """Load a function or a MECHANISM argument. `trust` is for code that the auditor made itself."""
        declared = load_mechanism(argument)
        loaded = cls(**{each.name: getattr(declared, each.name) for each in fields(Mechanism)})
        vars(loaded)["trusted"] = module_names(trusted)
        if trust:
            vars(loaded)["trust"] = trust
        return loaded

    @cached_property
    def trust(self) -> Trust:
        """Engines use this to choose how to work. Whether a verdict stands is for `engines.gate` to say.

        The code is read on first use and not on loading, since a plugin that is loaded later may change it.
        """
        return assess(self.function, trusted=self.trusted)

    def adapt(self, *, complete: bool) -> None:
        """A method of `pref_voting` gets one type of profile in a whole scope. Do this before any call."""
        _ = self.trust  # The code is read as it was declared, and before any worker has called it.
        if not complete:
            vars(self)["function"] = for_truncated_rankings(self.function)

    def fingerprints(self) -> list[str]:
        """The digest of its code, and then the digests that earlier releases gave the same code."""
        return [fingerprint(self.function), *released_fingerprints(self.function)]

    # These run the user's code, so use them inside a sandbox.
    call = calling.call
    steady_call = calling.steady_call
