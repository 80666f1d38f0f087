"""Instances of the user's classes, and the attributes of any value."""

import dataclasses
import enum
import functools
import inspect
import logging
import random
import sys
import types
from collections.abc import Callable
from typing import Any

from auditor.model.usercode import is_library
from auditor.plugins.trust.library import MUTATORS

from ..machine.run import Run
from ..operations import containers
from ..operations.concrete import library_call, natively
from ..operations.containers import borrowed
from ..operations.conversions import type_of
from ..operations.unseen import COMPUTES, unseen_call
from ..terms import Symbolic, Term
from ..values.classes import DESCRIPTORS, class_member, is_derived, is_generated, is_users, is_users_class
from ..values.kinds import Choice, Closure, Function, Method, Modelled, Stream, Super, Table, Value
from ..values.markers import ABSENT, OPAQUE, NotConcrete
from ..values.questions import is_function, is_keyed, is_plain

CACHE_TYPE = type(functools.cache(len))
_NAMESPACES = (type, types.ModuleType, logging.Logger, random.Random, types.FunctionType, CACHE_TYPE)
_TUPLE_METHODS = "bool len eq ne hash iter reversed getitem contains"
_HOOKS = ("__new__", "__getattr__", "__getattribute__", "__setattr__", "__delattr__", "__del__")
_SPECIAL_METHODS = {
    name
    for kind in (object, int, set, dict, list, types.FunctionType, types.GeneratorType)
    for name, member in vars(kind).items()
    if name.startswith("__") and name != "__init__" and type(member) in DESCRIPTORS
}
_BUILT_IN_C = 1 << 8


def function_of(run: Run, work: Callable[..., Value]) -> Function:
    return Function(work, run.memory.now())


def new_instance(run: Run, kind: type, /, *arguments: Value, **options: Value) -> Value:
    refusal = f"makes an object of the class `{kind.__name__}`, which the prover cannot follow"
    if isinstance(kind, enum.EnumType):
        try:
            return natively(run, kind, *arguments, **options)
        except NotConcrete:
            run.decline("looks up a member of an enum by a count")
    new = class_member(kind.__mro__, "__new__")
    if issubclass(kind, tuple) and is_generated(getattr(new, "__func__", new)):
        names = [*(f"__{name}__" for name in _TUPLE_METHODS.split()), *_HOOKS]
        is_ordinary = kind.__init__ is tuple.__init__ and type(kind).__call__ is type.__call__
        if not is_ordinary or any(is_users(class_member(kind.__mro__, name)) for name in names):
            run.decline(
                f"gives the named tuple `{kind.__name__}` a special method that the prover cannot follow"
            )
        # Its `__new__` only puts the values in order, and adds the defaults.
        row = _bound_arguments(run, kind, *arguments, **options)
        given = {*map(id, (*arguments, *options.values()))}
        return tuple.__new__(kind, [x if id(x) in given else borrowed(run, x) for x in tuple.__iter__(row)])
    is_ordinary = not getattr(kind, "__abstractmethods__", None) and type(kind).__call__ is type.__call__
    run.decline_if(not (is_ordinary and all(map(_is_followed_class, kind.__mro__))), refusal)
    made = containers.new_table(run, kind)
    result = run.call(_initialiser(run, kind.__mro__), made, *arguments, **options)
    run.each(result, lambda case: case is None or run.fail(TypeError))
    return made


def _is_followed_class(kind: type) -> bool:
    """Python calls special methods unasked, so each must be one that the prover would find and call too."""
    if kind.__module__ in ("abc", "typing") or kind is object:
        return True
    if issubclass(kind, OSError | SyntaxError | UnicodeError | BaseExceptionGroup):
        return False  # These look at their arguments, and may raise or turn into another class.
    is_installed = is_library(getattr(sys.modules.get(kind.__module__), "__file__", None) or "")
    if (kind.__flags__ & _BUILT_IN_C or is_installed) and not issubclass(kind, BaseException):
        return False

    def is_followed(name: str, member: object) -> bool:
        if is_generated(member) or name in _HOOKS:
            return is_generated(member)
        is_unhashable = name == "__hash__" and member is None
        return name not in _SPECIAL_METHODS or is_users(member) or is_derived(member) or is_unhashable

    return not is_users_class(kind) or all(is_followed(*pair) for pair in vars(kind).items())


def _bound_arguments(run: Run, binder: Callable[..., Any], /, *arguments: Value, **options: Value) -> Any:
    try:
        return binder(*arguments, **options)
    except TypeError:
        run.fail(TypeError)


def _initialiser(run: Run, order: tuple[type, ...]) -> Value:
    owner = next(base for base in order if "__init__" in vars(base))
    if is_users(found := vars(owner)["__init__"]):
        return found
    if is_generated(found):
        return function_of(run, functools.partial(_fill_fields, run, owner))
    if owner is not object and not issubclass(owner, BaseException):
        run.decline(f"makes an object of the class `{order[0].__name__}`, which the prover cannot follow")
    return function_of(
        run, lambda _, *rest, **more: run.fail_if(bool(more or (rest and owner is object)), TypeError)
    )


def _fill_fields(run: Run, kind: Any, made: Table, /, *arguments: Value, **options: Value) -> None:
    """The `__init__` of a dataclass."""
    signature = inspect.signature(kind.__init__)
    given = _bound_arguments(run, signature.bind, made, *arguments, **options).arguments
    if signature.parameters.keys() - {each.name for each in dataclasses.fields(kind)} - {"self"}:
        run.decline("makes a dataclass with an InitVar")
    put = functools.partial(set_attribute, run, made, even_frozen=True)
    for each in dataclasses.fields(kind):
        if each.name in given:
            put(each.name, given[each.name])
        elif each.default is not dataclasses.MISSING:
            if each.init or "__slots__" in vars(kind):  # Otherwise it is left for the class to supply.
                put(each.name, borrowed(run, each.default))
        elif each.default_factory is not dataclasses.MISSING:
            put(each.name, run.call(each.default_factory))
    if hasattr(kind, "__post_init__"):
        run.method(made, "__post_init__")


def _put(run: Run, instance: Table, name: str, value: Value) -> None:
    containers.put(run, instance, containers.slot_for(instance, name), value)


def attribute(run: Run, owner: Value, name: str) -> Value:
    if type(owner) is Choice:
        return run.each(owner, lambda case: attribute(run, case, name))
    if type(owner) is Modelled:
        return owner.attribute(name)
    if name.startswith("__") and not name.endswith("__"):
        run.decline(f"uses the private name `{name}`. Give it one underscore")
    if owner is OPAQUE:
        run.unseen(COMPUTES)
        changing = functools.partial(unseen_call, run, types.SimpleNamespace(__name__=name))
        return function_of(run, changing) if name in MUTATORS else OPAQUE
    if type(owner) is Super:
        order = type_of(run, owner.owner).__mro__
        order = order[order.index(owner.after) + 1 :]
        found = _initialiser(run, order) if name == "__init__" else class_member(order, name)
        return _bound(run, found, owner.owner, name)
    found = class_member(owner.__mro__, name) if isinstance(owner, type) else None
    if type(found) is classmethod and is_users(found.__func__) and not isinstance(owner, enum.EnumType):
        return Method(found.__func__, owner, run.memory.now())
    if isinstance(owner, _NAMESPACES):
        return borrowed(run, getattr(owner, name)) if hasattr(owner, name) else run.fail(AttributeError)
    if type(owner) is Term and owner.kind is int and name in ("numerator", "denominator", "real"):
        return 1 if name == "denominator" else owner
    if is_function(owner) or type(owner) is Stream or name in ("__dict__", "__class__"):
        run.decline(f"uses `.{name}`, which looks inside Python")
    return _of_instance(run, owner, name)


def _of_instance(run: Run, owner: Value, name: str) -> Value:
    """As in Python, a property comes first, then the instance's own attribute, and then its class's."""
    order = type_of(run, owner).__mro__
    if any(is_users(class_member(order, hook)) for hook in ("__getattr__", "__getattribute__")):
        run.decline("uses an object with `__getattr__`")
    if type(found := class_member(order, name)) is property:
        return _bound(run, found, owner, name)
    if type(owner) is Table and not is_keyed(owner):
        own = containers.get(run, owner, containers.slot_for(owner, name))
        found = ABSENT if type(found) is types.MemberDescriptorType else found
        return run.each(own, lambda value: _bound(run, found, owner, name) if value is ABSENT else value)
    if not isinstance(owner, Symbolic) and name in getattr(owner, "__dict__", ()):
        return borrowed(run, vars(owner)[name])
    return _bound(run, found, owner, name)


def _bound(run: Run, found: Any, owner: Value, name: str) -> Value:
    """What an attribute of a class is, when it is reached through an instance."""
    kind = type(found)
    if found is ABSENT:
        run.fail(AttributeError)
    if kind in (types.FunctionType, Closure, Function, CACHE_TYPE, *DESCRIPTORS):
        return Method(found, owner, run.memory.now())
    if kind is property and is_users(found.fget):
        return run.call(found.fget, owner)
    if kind is functools.cached_property and type(owner) is Table:
        _put(run, owner, name, value := run.call(found.func, owner))
        return value
    if kind in (staticmethod, classmethod):
        return (
            Method(found.__func__, type_of(run, owner), run.memory.now())
            if kind is classmethod
            else found.__func__
        )
    if kind.__name__ == "_tuplegetter":
        return found.__get__(owner)
    if not hasattr(kind, "__get__") or is_plain(owner):
        return borrowed(run, getattr(owner, name) if hasattr(kind, "__get__") else found)
    run.decline_if(type(owner) is not Term, f"uses `.{name}` in a way that the prover cannot follow")
    return library_call(run, getattr, owner, name)


def set_attribute(run: Run, owner: Value, name: str, value: Value, *, even_frozen: bool = False) -> None:
    if type(owner) is Choice:
        run.each(owner, lambda case: set_attribute(run, case, name, value, even_frozen=even_frozen))
        return
    if type(owner) is not Table or is_keyed(owner) or name.startswith("__"):
        run.decline(
            "changes an object that outlives the call, or the Problem. Keep all state in local variables"
        )
    found = class_member(owner.kind.__mro__, name)
    is_slot = type(found) is types.MemberDescriptorType
    if type(found) is property and found.fset:
        run.call(found.fset, owner, value)
    elif not even_frozen and type(class_member(owner.kind.__mro__, "__setattr__")) not in DESCRIPTORS:
        run.decline("assigns to a frozen dataclass")
    elif not is_slot and (hasattr(type(found), "__set__") or not owner.kind.__dictoffset__):
        run.decline(f"assigns to `.{name}`, which its class does not allow")
    else:
        _put(run, owner, name, value)
