"""Describes the package's public interface, one fact a line. Run as a script, it adds what is new to api.txt."""

import ast
import dataclasses
import enum
import importlib
import inspect
import re
import sys
from pathlib import Path
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

RECORD = Path(__file__).with_name("api.txt")
MODULES = ("micqp", "micqp.toolbox", "micqp.cvxpy", "micqp.scip", "micqp.distributed")
CONSTANTS = (NoneType, bool, int, float, str, tuple)
FUNCTION = "def "


class Opaque:
    """Stands for a default that has no literal."""

    def __repr__(self):
        return "..."


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] == "micqp"


def is_public(name):
    return not name.startswith("_")


def signature(path, function):
    parameters = [
        p.replace(annotation=p.empty, default=p.default if type(p.default) in (*CONSTANTS, type) else Opaque())
        for p in inspect.signature(function).parameters.values()
        if is_public(p.name)
    ]
    return f"{FUNCTION}{path}{inspect.Signature(parameters)}"


def words(hint):
    """The values that a `Literal` in this type allows."""
    if get_origin(hint) in (Union, UnionType):
        return [word for part in get_args(hint) for word in words(part)]
    return get_args(hint) if get_origin(hint) is Literal else ()


def fields(path, cls):
    names = set(inspect.get_annotations(cls))
    if is_ours(cls.__init__) and not dataclasses.is_dataclass(cls):
        names.update(re.findall(r"self\.(\w+) = ", inspect.getsource(cls.__init__)))
    hints = get_type_hints(cls) if is_typeddict(cls) or issubclass(cls, tuple) or dataclasses.is_dataclass(cls) else {}
    for name in filter(is_public, names):
        yield f"field {path}.{name}"
        yield from (f"field {path}.{name} may be {word!r}" for word in words(hints.get(name)))


def describe_class(path, cls):
    yield f"class {path}"
    for base in cls.__mro__[1:]:
        is_foreign_parent = base in cls.__bases__ and not is_ours(base)
        if base is not object and (base.__module__ in ("builtins", "micqp") or is_foreign_parent):
            yield f"class {path} derives from {base.__name__}"
    if issubclass(cls, enum.Enum):
        yield from (f"member {path}.{name} = {member.value!r}" for name, member in cls.__members__.items())
        return
    if hasattr(cls, "_fields"):  # users unpack a named tuple, so it cannot even grow
        yield f"class {path} unpacks as {', '.join(cls._fields)}"
        yield signature(path, cls)
    # A record whose fields are keywords only is for the package to make, and may gain fields.
    elif is_ours(cls.__init__) and not (dataclasses.is_dataclass(cls) and not cls.__match_args__):
        yield signature(path, cls)
    for owner in filter(is_ours, cls.__mro__):
        yield from fields(path, owner)
        for name in filter(is_public, vars(owner)):
            member = getattr(cls, name)
            if any(name in vars(base) for base in cls.__mro__ if not is_ours(base)):
                continue  # a hook that CVXPY or SCIP calls, and may change
            if isinstance(member, property):
                yield f"field {path}.{name}"
            elif inspect.isfunction(member) or inspect.ismethod(member):
                yield signature(f"{path}.{name}", member)


def describe(modules=MODULES):
    lines = {"name micqp.__version__"} if hasattr(importlib.import_module("micqp"), "__version__") else set()
    for module in map(importlib.import_module, modules):
        for name in module.__all__:
            path, thing = f"{module.__name__}.{name}", getattr(module, name)
            if inspect.isclass(thing):
                lines.update(describe_class(path, thing))
            else:
                lines.add(signature(path, thing) if callable(thing) else f"name {path}")
    return lines


def parameters(line):
    """The positional parameters in order, each parameter's default or None, and the names and stars it takes."""
    found = ast.parse(f"def f{line[line.index('(') :]}: pass").body[0].args
    positional = [p.arg for p in found.posonlyargs + found.args]
    defaults = [None] * (len(positional) - len(found.defaults)) + found.defaults + found.kw_defaults
    names = positional + [p.arg for p in found.kwonlyargs]
    ways = {"*": found.vararg, "**": found.kwarg} | {p.arg: p for p in found.args + found.kwonlyargs}
    texts = {name: default and ast.unparse(default) for name, default in zip(names, defaults)}
    return positional, texts, {way for way, exists in ways.items() if exists}


def extends(new, old):
    """Whether every call that fits the old signature means the same under the new one."""
    if not old.startswith(FUNCTION) or new.partition("(")[0] != old.partition("(")[0]:
        return False
    (old_order, old_defaults, old_ways), (order, defaults, ways) = parameters(old), parameters(new)
    return (
        order[: len(old_order)] == old_order
        and old_ways <= ways
        and all(default in (None, defaults[name]) for name, default in old_defaults.items())
        and all(default or name in old_defaults for name, default in defaults.items())
    )


def broken(recorded, current):
    return sorted(old for old in recorded - current if not any(extends(new, old) for new in current))


def recorded():
    return set(RECORD.read_text().splitlines())


if __name__ == "__main__":
    current = describe()
    if lost := broken(recorded(), current):
        sys.exit("\n".join(["released interfaces never change, but these are changed or gone:", *lost]))
    RECORD.write_text("".join(f"{line}\n" for line in sorted(current, key=lambda line: line.split(" ", 1)[::-1])))
