"""Finding mechanisms and specs: built in, from entry points, in files and in modules."""

import difflib
import importlib
import inspect
import os
import pkgutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from itertools import chain
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, Literal, TypeVar

from auditor.model.errors import InputError, unknown_name, whole_number
from auditor.model.installed import own_entries
from auditor.model.mechanism import Mechanism, Rule, mechanism
from auditor.model.relation import Relation
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec, SymmetrySpec, group_size, spec
from auditor.model.usercode import short_path
from auditor.plugins.candidates import candidates, own_functions
from auditor.plugins.importing import guarded, import_file, import_module
from auditor.plugins.voting import from_voting_rule, is_voting_method

Plugin = TypeVar("Plugin", bound=Mechanism | Spec)

MechanismLike = Mechanism | Rule | str | Path
SpecLike = Spec | str

DEFAULT_SPECS = ("stability", "anonymity", "strategyproofness")
ALL_SPECS = "all"
"""Stands for every built-in spec."""
WHOLE_PACKAGE = "__all__"
"""The name of an entry point that registers every plugin in the modules of a package."""


@dataclass(frozen=True)
class PluginName:
    """A MECHANISM or --spec argument, taken apart."""

    kind: Literal["registered", "file", "module", "table"]
    source: str
    """The registered name, the path as it was written, or the module's dotted name."""
    member: str = ""

    @classmethod
    def parse(cls, argument: str | Path) -> "PluginName":
        """Read `name`, `file.py`, `file.py:member`, `module:member` or `table.json`. Nothing is imported.

        A path may have colons of its own, so the ending decides first, and then the last colon.
        """
        text = str(argument)
        if text.lower().endswith(".json"):
            return cls("table", text)
        if text.endswith(".py"):
            return cls("file", text)
        source, colon, member = text.rpartition(":")
        if source.endswith(".py"):
            return cls("file", source, member)
        if not colon or member.startswith(("/", "\\")):
            return cls("registered", text)
        if source.isidentifier() and os.path.isfile(f"{source}.py"):
            # `rules:mine` beside a rules.py means that file, even if a package of that name is installed.
            return cls("file", f"{source}.py", member)
        return cls("module", source, member)

    @property
    def path(self) -> Path | None:
        """The file that it names, if it names one."""
        return Path(os.path.expanduser(self.source)) if self.kind in ("file", "table") else None


@dataclass(frozen=True)
class Registry(Generic[Plugin]):
    """One kind of plugin, and the places to look for it."""

    noun: str
    group: str
    types: tuple[type[Plugin], ...]
    declare: Callable[[Any], Plugin]
    arguments: int
    """How many arguments the function behind a plugin takes."""

    def built_in(self) -> dict[str, Plugin]:
        return {
            plugin.name: plugin for entry in own_entries(self.group) for plugin in self._in_package(entry)
        }

    def installed(self) -> tuple[dict[str, Plugin], list[str]]:
        """The built-in plugins and those of other packages, and a message for each that cannot be used."""
        plugins = self.built_in()
        broken: list[str] = []
        for entry in self._other_entries():
            try:
                for plugin in self._from_entry(entry):
                    if plugins.setdefault(plugin.name, plugin) is not plugin:
                        broken.append(
                            f"the plugin {plugin.name!r} ({entry.value}) is ignored: its name is taken"
                        )
            except InputError as error:
                broken.append(str(error))
        return plugins, broken

    def load(self, argument: str) -> tuple[Plugin, str]:
        """The plugin that a command-line argument names, and the argument in its fullest form."""
        name = PluginName.parse(argument)
        if name.kind in ("registered", "table"):
            plugin = self.plain(self._named(argument))
            return plugin, plugin.name
        module = import_file(name.path) if name.path else import_module(name.source)
        member = self._pick(module, name.source, name.member)
        return self._adopt(getattr(module, member)), f"{name.source}:{member}"

    def plain(self, plugin: Plugin) -> Plugin:
        """The plugin as an instance of one of our own classes, with no method replaced.

        The engines work from a plugin's fields. They would pass over a method of the user's, and give
        their verdict on something other than what was written. A subclass may still fill in the fields.
        """
        base = next(each for each in self.types if isinstance(plugin, each))
        for name, ours in vars(base).items():
            is_used = inspect.isfunction(ours) and (name == "__call__" or not name.startswith("__"))
            if is_used and getattr(getattr(plugin, name), "__func__", None) is not ours:
                raise InputError(
                    f"the {self.noun} {plugin.name!r} overrides {base.__name__}.{name}, which the engines "
                    f"would not follow. Write it as a function, marked with @{self.noun}"
                    + (" or @relation" if self.noun == "spec" else "")
                )
        if type(plugin) is base:
            return plugin
        return base(**{each.name: getattr(plugin, each.name) for each in fields(base) if each.init})

    def _named(self, name: str) -> Plugin:
        """The registered plugin of this name. Only the entry points that may hold it are loaded."""
        known = self.built_in()
        for spelling in (name, name.replace("_", "-")):
            if spelling in known:
                return known[spelling]
            for entry in self._other_entries():
                if entry.name == spelling != WHOLE_PACKAGE:
                    return self._from_entry(entry)[0]
        for entry in self._other_entries():
            if entry.name == WHOLE_PACKAGE:
                with suppress(InputError):  # `auditor list` tells of a package that is broken.
                    known = {plugin.name: plugin for plugin in self._from_entry(entry)} | known
        if found := known.get(name) or known.get(name.replace("_", "-")):
            return found
        files = [path.name for path in Path.cwd().glob("*.py")]
        if f"{name}.py" in files or difflib.get_close_matches(name, files, cutoff=0.85):
            raise unknown_name(self.noun, name, files)
        entries = {entry.name for entry in self._other_entries()} - {WHOLE_PACKAGE}
        raise unknown_name(self.noun, name, {*known, *entries})

    def _other_entries(self) -> list[EntryPoint]:
        ours = {entry.value for entry in own_entries(self.group)}
        return [entry for entry in entry_points(group=self.group) if entry.value not in ours]

    def _in_package(self, entry: EntryPoint) -> list[Plugin]:
        return [plugin for module in _modules(entry.module) for plugin in self._members(module).values()]

    def _from_entry(self, entry: EntryPoint) -> list[Plugin]:
        def load() -> list[Plugin]:
            if entry.name == WHOLE_PACKAGE:
                return self._in_package(entry)
            target = entry.load()
            if isinstance(target, ModuleType):
                target = getattr(target, self._pick(target, entry.value, ""))
            return [replace(self._adopt(target), name=entry.name)]

        return guarded(f"the plugin {entry.name!r} ({entry.value})", load)

    def _adopt(self, target: Any) -> Plugin:
        return self.plain(target) if isinstance(target, self.types) else self.declare(target)

    def _members(self, module: ModuleType) -> dict[str, Plugin]:
        return {key: value for key, value in vars(module).items() if isinstance(value, self.types)}

    def _pick(self, module: ModuleType, source: str, member: str) -> str:
        """The attribute of `module` that was asked for, or else its only plugin."""
        members = self._members(module)
        if member:
            for key in (member, *(key for key, plugin in members.items() if plugin.name == member)):
                if hasattr(module, key):
                    return key
            known = [*members, *own_functions(module)]
            raise InputError(f"in {source}: {unknown_name(self.noun, member, known)}")
        choices = candidates(module, members, self.arguments)
        if len(choices) == 1:
            return choices[0]
        if not choices:
            raise InputError(f"{source} has no {self.noun}: put @{self.noun} on a function")
        listed = ", ".join(f"{source}:{each}" for each in choices)
        raise InputError(f"{source} has several candidates. Name one: {listed}")


@cache
def _modules(package: str) -> list[ModuleType]:
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return [importlib.import_module(f"{package}.{each.name}") for each in found]


def _as_mechanism(rule: Any) -> Mechanism:
    return from_voting_rule(rule, ties="all") if is_voting_method(rule) else mechanism(rule)


MECHANISMS: Registry[Mechanism] = Registry(
    "mechanism", "auditor.mechanisms", (Mechanism,), _as_mechanism, arguments=1
)
SPECS: Registry[Spec] = Registry(
    "spec", "auditor.specs", (MenuSpec, IncentiveSpec, SymmetrySpec, Relation), spec, arguments=2
)


def load_mechanism(argument: MechanismLike) -> Mechanism:
    """The mechanism for a function or a MECHANISM argument, with `reference` filled in."""
    if isinstance(argument, str | Path):
        name = PluginName.parse(argument)
        if name.kind == "table" and name.path:
            from auditor.plugins.table import load_table

            return replace(load_table(name.path), reference=str(argument))
        found, reference = MECHANISMS.load(str(argument))
        return replace(found, reference=reference)
    found = MECHANISMS.plain(argument) if isinstance(argument, Mechanism) else _as_mechanism(argument)
    if found.reference:
        return found
    built_in = MECHANISMS.built_in().get(found.name) is found
    return replace(found, reference=found.name if built_in else _reference(found.function, found.name))


def built_in_spec(name: str) -> Any:
    """One of the specs that come with the auditor."""
    return SPECS.built_in()[name]


def users_code(spec: Spec) -> Callable[..., object] | None:
    """The function behind a spec, unless the spec is built in or has none."""
    if isinstance(spec, MenuSpec | Relation) and SPECS.built_in().get(spec.name) is not spec:
        return spec.statement
    return None


def spec_arguments(arguments: Iterable[SpecLike] | SpecLike | None) -> list[SpecLike]:
    """The `specs` option as a list, in which `all` may still stand."""
    if isinstance(arguments, str) or not isinstance(arguments, Iterable):
        return list(DEFAULT_SPECS) if arguments is None else [arguments]
    return list(arguments)


def load_spec(argument: SpecLike) -> tuple[Spec, str]:
    """A spec, and the argument that loads it."""
    if isinstance(argument, str):
        return SPECS.load(argument)
    if not isinstance(argument, Spec):
        raise InputError(
            f"a spec is a name, a file, or a function marked with @spec or @relation; got {argument!r}"
        )
    found = SPECS.plain(argument)
    if code := users_code(found):
        return found, _reference(code, found.name)
    # Without a function there is no file to name, so a spec of the user's has only a label.
    return found, found.name if found.name in SPECS.built_in() else f"<{found.name}>"


def load_specs(
    arguments: Iterable[SpecLike] | SpecLike | None, *, coalition: int | None = None
) -> dict[Spec, str]:
    """Each spec once, with the argument that loads it. `coalition` sets the size for specs about groups."""
    every = [*DEFAULT_SPECS, *SPECS.built_in()]
    by_name: dict[str, tuple[Spec, str]] = {}
    for argument in chain(*(every if each == ALL_SPECS else [each] for each in spec_arguments(arguments))):
        found, source = load_spec(argument)
        built_in = SPECS.built_in().get(found.name, found)
        if built_in is not found or by_name.setdefault(found.name, (found, source))[1] != source:
            raise InputError(
                f"two specs are called {found.name!r}: rename yours with name=... in @spec or @relation"
            )
    specs = dict(by_name.values())
    if not specs:
        raise InputError("give at least one spec")
    if coalition is None:
        return specs
    size = whole_number("coalition", coalition, minimum=2)
    if not any(map(group_size, specs)):
        raise InputError("a coalition size needs --spec group-strategyproofness")
    return {
        replace(each, coalition=size)
        if isinstance(each, IncentiveSpec) and group_size(each)
        else each: source
        for each, source in specs.items()
    }


def _reference(function: object, name: str) -> str:
    """`file.py:function` for a function at the top of a file. Any other has only a label, `<name>`."""
    if inspect.isfunction(function) and function.__qualname__.isidentifier():
        path = Path(function.__code__.co_filename)
        if path.suffix == ".py" and path.is_file() and not hasattr(function, "__wrapped__"):
            return f"{short_path(path)}:{function.__name__}"
    return f"<{name.strip('<>')}>"
