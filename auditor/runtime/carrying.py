"""Carrying plugins to a process that did not inherit them.

The user's code travels by value, as it is in memory. Importing it again could give other code than
the trust check read, since the file may have been edited or a notebook may have changed a global.
Libraries and built-in plugins travel by name. cloudpickle does the work, and `_Packer` adds what it
leaves out.
"""

import dataclasses
import decimal
import dis
import functools
import io
import linecache
import marshal
import pickle
import pkgutil
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from auditor.model.errors import InputError
from auditor.model.usercode import describe, is_users

_REGISTERING = threading.Lock()  # cloudpickle has one list of by-value modules for all threads.
_CACHED_FUNCTION = type(functools.cache(len))
_READS_ANY_GLOBAL = {"globals", "eval", "exec"}


def pack(value: object) -> bytes:
    """The value with all of the user's code that it uses, or an `InputError` that says what is in the way."""
    buffer = io.BytesIO()
    packer = _Packer(buffer)
    # A plugin may have changed these as it was imported, and its answers may depend on them.
    settings = {
        sys.setrecursionlimit: sys.getrecursionlimit(),
        sys.set_int_max_str_digits: sys.get_int_max_str_digits(),
        decimal.setcontext: decimal.getcontext(),
    }
    with _REGISTERING:
        added = packer.modules.keys() - cloudpickle.list_registry_pickle_by_value()
        for name in added:
            cloudpickle.register_pickle_by_value(packer.modules[name])
        try:
            packer.dump((value, settings))
            while packer.needed:
                packer.dump(packer.needed.pop())
        except Exception as error:
            raise InputError(
                f"the plugin cannot be sent to the workers: {describe(error)}. Make such an object "
                "inside the function that uses it, and not in a global or a closure"
            ) from None
        finally:
            for name in added:
                cloudpickle.unregister_pickle_by_value(packer.modules[name])
    return buffer.getvalue()


def unpack(packed: bytes) -> Any:
    """The value that was packed. This changes `sys.modules`, so do it in a sandbox."""
    buffer = io.BytesIO(packed)
    loader = pickle.Unpickler(buffer)
    try:
        value, settings = loader.load()
        while buffer.tell() < len(packed):
            loader.load()
    except Exception as error:
        raise InputError(f"a worker cannot load the plugin: {describe(error)}") from None
    for apply, setting in settings.items():
        apply(setting)
    return value


class _Globals(dict[str, Any]):
    """Stands for the globals of a user's module, so that its functions and the module still share them."""

    def __init__(self, module: ModuleType) -> None:
        self.blank = _Blank(module.__name__)

    def __reduce__(self) -> Any:
        return vars, (self.blank,), None, None, iter(self.items())


class _Blank(str):
    """Arrives as an empty module of this name. Pickle makes it only once, however often it is named."""

    def __reduce__(self) -> Any:
        return ModuleType, (str(self),)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        loaded = {
            name: module
            for name, module in list(sys.modules.items())
            if type(module) is ModuleType and vars(module).get("__name__") == name
        }
        self.modules = {
            name: module
            for name, module in loaded.items()
            if name.startswith("_auditor_")
            or (is_users(vars(module).get("__file__")) and not _is_installed(name.partition(".")[0]))
        }
        self.needed: list[ModuleType] = []
        """The user's modules that the code will ask for only when it runs."""
        self._built_in = {
            id(value): address
            for name, module in loaded.items()
            if name.startswith(("auditor.", "auditor_")) and name not in self.modules
            for address, value in _declared_in(module)
        }
        self.globals_ref.update({id(vars(each)): _Globals(each) for each in self.modules.values()})

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if id(value) in self._built_in:  # They are recognised by identity, so a copy would not do.
            return pkgutil.resolve_name, (self._built_in[id(value)],)
        if kind is CodeType:
            # cloudpickle drops the file's name, which both the prover and the error messages need.
            self.needed += self._imported_by(value)
            return _code, (marshal.dumps(value), linecache.getlines(value.co_filename))
        if kind is ModuleType and id(vars(value)) in self.globals_ref and value.__name__ in self.modules:
            skipped = ("__builtins__", "__loader__", "__spec__")
            contents = {name: each for name, each in vars(value).items() if name not in skipped}
            return _installed, (self.globals_ref[id(vars(value))].blank,), contents
        if kind is _CACHED_FUNCTION and not self._is_importable(value):
            return _cached, (value.__wrapped__, value.cache_parameters()), vars(value)
        if kind is FunctionType and _READS_ANY_GLOBAL.intersection(value.__code__.co_names):
            self.needed += [each for each in self.modules.values() if vars(each) is value.__globals__]
        return super().reducer_override(value)

    def _is_importable(self, function: Any) -> bool:
        home = getattr(function, "__module__", None)
        if home == "__main__" or home in self.modules:
            return False
        return getattr(sys.modules.get(home or ""), getattr(function, "__name__", ""), None) is function

    def _imported_by(self, code: CodeType) -> Iterator[ModuleType]:
        """The user's modules that an import statement in this code may name, with their packages."""
        steps = [step for step in dis.get_instructions(code) if step.opname in ("IMPORT_NAME", "IMPORT_FROM")]
        words = {word for step in steps for word in step.argval.split(".")}
        for name in self.modules:
            if name.rpartition(".")[2] in words:
                yield from (each for key, each in self.modules.items() if f"{name}.".startswith(f"{key}."))
        for inner in code.co_consts:
            if isinstance(inner, CodeType):
                yield from self._imported_by(inner)


@functools.cache
def _is_installed(package: str) -> bool:
    """Whether pip put this package where it is. `pip install --target` puts libraries in any folder."""
    folders = getattr(sys.modules.get(package), "__path__", ())
    return any(any(Path(folder).parent.glob(f"{package}*.dist-info")) for folder in folders)


def _declared_in(module: ModuleType) -> Iterator[tuple[str, object]]:
    """What a module's decorators made, such as mechanisms, specs and claims, each with its address."""
    for name, value in list(vars(module).items()):
        if dataclasses.is_dataclass(type(value)):
            yield f"{module.__name__}:{name}", value
            for part in getattr(value, "__dict__", {}).keys() & {"function", "statement"}:
                yield f"{module.__name__}:{name}.{part}", getattr(value, part)


def _code(marshalled: bytes, lines: list[str]) -> CodeType:
    code: CodeType = marshal.loads(marshalled)
    if lines:  # With no time of change, linecache never checks the entry against a file.
        linecache.cache[code.co_filename] = (sum(map(len, lines)), None, lines, code.co_filename)
    return code


def _installed(module: ModuleType) -> ModuleType:
    sys.modules[module.__name__] = module
    return module


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
