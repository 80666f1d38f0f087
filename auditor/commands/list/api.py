"""`list`: which mechanisms and specs are there?"""

from auditor.commands.list.result import Listing, MechanismEntry, SpecEntry
from auditor.model.errors import InputError
from auditor.model.notation import formula_text, menu_text
from auditor.model.spec import MenuSpec, Spec
from auditor.plugins.registry import MECHANISMS, SPECS

_SAMPLE_GOODS = 2
_SAMPLE_MENU = frozenset({1})


def list_plugins() -> Listing:
    """The built-in mechanisms and specs, and those that installed packages register."""
    mechanisms, broken = MECHANISMS.installed()
    specs, broken_specs = SPECS.installed()
    spec_entries = []
    for _, spec in sorted(specs.items()):
        try:
            spec_entries.append(_entry(spec))
        except InputError as error:
            broken_specs.append(str(error))
    return Listing(
        mechanisms=tuple(
            MechanismEntry(
                name,
                each.summary,
                each.declared_goods,
                each.region.text if each.region else None,
                None if each.preferences is None else str(each.preferences),
            )
            for name, each in sorted(mechanisms.items())
        ),
        specs=tuple(spec_entries),
        notices=(*broken, *broken_specs),
    )


def _entry(spec: Spec) -> SpecEntry:
    if not isinstance(spec, MenuSpec):
        return SpecEntry(spec.name, spec.summary, spec.definition, None)
    formula = formula_text(spec.formula(_SAMPLE_GOODS, _SAMPLE_MENU))
    return SpecEntry(spec.name, spec.summary, formula, f"g = {_SAMPLE_GOODS}, menu {menu_text(_SAMPLE_MENU)}")
