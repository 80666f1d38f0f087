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

from . import calls, concrete, interpreter, problem
from .containers import DICTS, SETS, Stream, Table, borrowed
from .machine import decline, each, fail, unseen
from .terms import Symbolic, Term
from .values import ABSENT, OPAQUE, Choice, is_plain

_TUPLE_METHODS = "bool len eq ne hash iter reversed getitem contains"
_SPECIAL_METHODS = frozenset(
    name.strip("_")
    for kind in (int, set, dict, list, types.FunctionType, types.GeneratorType)
    for name, member in vars(kind).items()
    if name.startswith("__") and type(member) in (types.MethodDescriptorType, types.WrapperDescriptorType)
) - {"init"} | {"str", "hash"}


def new_instance(kind: type, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    new = calls.class_member(kind.__mro__, "__new__")
    if isinstance(kind, enum.EnumType):
        return (
            concrete.natively(kind, *arguments, **options)
            if _few(arguments)
            else decline("looks up a member of an enum by a count")
        )
    if issubclass(kind, tuple) and calls.is_generated(getattr(new, "__func__", new)):
        if any(
            calls.is_users(calls.class_member(kind.__mro__, f"__{name}__")) for name in _TUPLE_METHODS.split()
        ):
            decline(f"gives the named tuple `{kind.__name__}` a special method that the prover cannot follow")
        # Its `__new__` only puts the values in order.
        return _checked(lambda: kind(*arguments, **options))
    plain_class = all(
        base.__module__ in ("abc", "typing")
        or base is object
        or issubclass(base, BaseException)
        or (
            not base.__flags__ & (1 << 8)
            and not is_library(getattr(sys.modules.get(base.__module__), "__file__", None) or "")
        )
        for base in kind.__mro__
    )
    special = not all(
        _is_followed(name, member)
        for base in kind.__mro__
        if calls.is_users_class(base)
        for name, member in vars(base).items()
    )
    if (
        not plain_class
        or special
        or getattr(kind, "__abstractmethods__", None)
        or type(kind).__call__ is not type.__call__
    ):
        decline(f"makes an object of the class `{kind.__name__}`, which the prover cannot follow")
    made = Table(kind)
    each(
        calls.call(_initialiser(kind, kind.__mro__), made, *arguments, **options),
        lambda result: result is None or fail(TypeError),
    )
    return made


def _is_followed(name: str, member: Any) -> bool:
    """Python calls special methods unasked, so each must be one that the prover would find and call too."""
    if name in ("__new__", "__getattr__", "__getattribute__", "__setattr__", "__delattr__", "__del__"):
        return calls.is_generated(member)
    if name.removeprefix("__").removesuffix("__") in _SPECIAL_METHODS and name.startswith("__"):
        derived = getattr(member, "__module__", None) == "functools" and type(member) is types.FunctionType
        return (
            calls.is_users(member)
            or calls.is_generated(member)
            or derived
            or (name, member) == ("__hash__", None)
        )
    return True


def _few(arguments: tuple[Any, ...]) -> bool:
    try:
        concrete.Handover().cases(arguments)
    except concrete.NotConcrete:
        return False
    return True


def _checked(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except TypeError:
        fail(TypeError)


def _initialiser(kind: type, order: tuple[type, ...]) -> Any:
    owner = next(base for base in order if "__init__" in vars(base))
    found = vars(owner)["__init__"]
    if calls.is_users(found):
        return found
    if calls.is_generated(found):
        return calls.Function(functools.partial(_fill_fields, owner))
    if owner is object:
        return calls.Function(
            lambda _, *arguments, **options: fail(TypeError) if arguments or options else None
        )
    if not issubclass(owner, BaseException):
        decline(f"makes an object of the class `{kind.__name__}`, which the prover cannot follow")
    return calls.Function(lambda _, *arguments, **options: fail(TypeError) if options else None)


def _fill_fields(kind: Any, made: Table, /, *arguments: Any, **options: Any) -> None:
    """The `__init__` of a dataclass."""
    given = _checked(lambda: inspect.signature(kind.__init__).bind(made, *arguments, **options)).arguments
    if given.keys() - {each.name for each in dataclasses.fields(kind)} - {"self"}:
        decline("makes a dataclass with an InitVar")
    for each_field in dataclasses.fields(kind):
        if each_field.name in given:
            made.put(made.slot(each_field.name), given[each_field.name])
        elif each_field.default is not dataclasses.MISSING:
            made.put(made.slot(each_field.name), borrowed(each_field.default))
        elif each_field.default_factory is not dataclasses.MISSING:
            made.put(made.slot(each_field.name), calls.call(each_field.default_factory))
    if hasattr(kind, "__post_init__"):
        calls.method(made, "__post_init__")


def attribute(owner: Any, name: str) -> Any:
    kind = type(owner)
    if kind is Choice:
        return each(owner, lambda case: attribute(case, name))
    if isinstance(owner, problem.SymbolicProblem):
        return owner.attribute(name)
    if name.startswith("__") and not name.endswith("__"):
        decline(f"uses the private name `{name}`. Give it one underscore")
    if owner is OPAQUE:
        unseen("computes with values that the prover cannot see into")
        return calls.Function(functools.partial(_opaque_method, name)) if name in MUTATORS else OPAQUE
    if kind is calls.Super:
        order = calls.type_of(owner.owner).__mro__
        order = order[order.index(owner.after) + 1 :]
        return (
            calls.Method(_initialiser(order[0], order), owner.owner)
            if name == "__init__"
            else _bound(calls.class_member(order, name), owner.owner, name)
        )
    if kind is types.ModuleType:
        return borrowed(getattr(owner, name)) if hasattr(owner, name) else fail(AttributeError)
    if (
        isinstance(owner, type)
        and not isinstance(owner, enum.EnumType)
        and type(found := calls.class_member(owner.__mro__, name)) in (classmethod, staticmethod)
    ):
        return (
            calls.Method(found.__func__, owner)
            if type(found) is classmethod and calls.is_users(found.__func__)
            else getattr(owner, name)
        )
    if isinstance(owner, type | logging.Logger | random.Random) or kind in (
        types.FunctionType,
        calls.CACHE_TYPE,
    ):
        return borrowed(getattr(owner, name)) if hasattr(owner, name) else fail(AttributeError)
    if kind is Term and owner.kind is int and name in ("numerator", "denominator", "real"):
        return 1 if name == "denominator" else owner
    if calls.is_function(owner) or kind is Stream or name in ("__dict__", "__class__"):
        decline(f"uses `.{name}`, which looks inside Python")
    order = calls.type_of(owner).__mro__
    if calls.is_users(calls.class_member(order, "__getattr__")) or calls.is_users(
        calls.class_member(order, "__getattribute__")
    ):
        decline("uses an object with `__getattr__`")
    found = calls.class_member(order, name)
    if kind is Table and order[0] not in (*DICTS, *SETS):
        own = ABSENT if type(found) is property else owner.get(owner.slot(name))
        if type(found) is types.MemberDescriptorType:
            found = ABSENT
        return each(own, lambda value: _bound(found, owner, name) if value is ABSENT else value)
    if (
        type(found) is not property
        and not isinstance(owner, Symbolic)
        and name in getattr(owner, "__dict__", ())
    ):
        return borrowed(vars(owner)[name])
    return _bound(found, owner, name)


def _opaque_method(name: str, /, *arguments: Any, **options: Any) -> Any:
    return calls.unseen_call(types.SimpleNamespace(__name__=name), *arguments, **options)


def _bound(found: Any, owner: Any, name: str) -> Any:
    """What an attribute of a class is, when it is reached through an instance."""
    kind = type(found)
    if found is ABSENT:
        fail(AttributeError)
    if kind in (
        types.FunctionType,
        interpreter.Closure,
        calls.Function,
        calls.CACHE_TYPE,
        *calls.DESCRIPTORS,
    ):
        return calls.Method(found, owner)
    if kind is property and calls.is_users(found.fget):
        return calls.call(found.fget, owner)
    if kind is functools.cached_property and type(owner) is Table:
        owner.put(owner.slot(name), value := calls.call(found.func, owner))
        return value
    if kind in (staticmethod, classmethod):
        return attribute(calls.type_of(owner), name)
    if kind.__name__ == "_tuplegetter":
        return found.__get__(owner)
    if not hasattr(kind, "__get__"):
        return borrowed(found)
    if is_plain(owner):
        return borrowed(getattr(owner, name))
    return (
        calls.library_call(getattr, owner, name)
        if type(owner) is Term
        else decline(f"uses `.{name}` in a way that the prover cannot follow")
    )


def set_attribute(owner: Any, name: str, value: Any, *, even_frozen: bool = False) -> None:
    if type(owner) is Choice:
        each(owner, lambda case: set_attribute(case, name, value, even_frozen=even_frozen))
        return
    if type(owner) is not Table or owner.kind in (*DICTS, *SETS) or name.startswith("__"):
        decline("changes an object that outlives the call, or the Problem. Keep all state in local variables")
    found = calls.class_member(owner.kind.__mro__, name)
    if type(found) is property and found.fset:
        calls.call(found.fset, owner, value)
    elif (
        not even_frozen
        and type(calls.class_member(owner.kind.__mro__, "__setattr__")) not in calls.DESCRIPTORS
    ):
        decline("assigns to a frozen dataclass")
    elif hasattr(type(found), "__set__") != (type(found) is types.MemberDescriptorType) or (
        not owner.kind.__dictoffset__ and found is ABSENT
    ):
        decline(f"assigns to `.{name}`, which its class does not allow")
    else:
        owner.put(owner.slot(name), value)
