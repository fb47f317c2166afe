"""The public interface. A line of released.txt may be added, and a signature may gain an optional keyword; no more."""

import dataclasses
import inspect
import typing
from pathlib import Path

import pytest

import longword

RELEASED = Path(__file__).with_name("released.txt")
PACKAGE = Path(longword.__file__)
PROTOCOLS = ("__len__", "__next__")


def parameters(name, function):
    """A line for each, so that a new keyword outdates no other line."""
    yield f"{name}()"
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        position = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"position {place}"
        default = "required" if parameter.default is parameter.empty else f"default {parameter.default!r}"
        if parameter.name != "self":
            yield f"{name}({parameter.name}): {position}, {default}"


def interface():
    for name in longword.__all__:
        value = getattr(longword, name)
        if inspect.isfunction(value):
            yield from parameters(name, value)
        elif inspect.isclass(value) and issubclass(value, Exception):
            yield f"{name} is a {value.__base__.__name__}"
        elif inspect.isclass(value):
            fields = {field.name for field in dataclasses.fields(value)} if dataclasses.is_dataclass(value) else ()
            if fields:
                yield from parameters(name, value)
            for member, part in vars(value).items():
                if (member in PROTOCOLS or not member.startswith("_")) and member not in fields:
                    yield from parameters(f"{name}.{member}", part) if callable(part) else [f"{name}.{member}"]


def test_the_interface_is_the_released_one():
    assert sorted(interface()) == sorted(RELEASED.read_text().splitlines())


def unseen_by_type_checkers(source, monkeypatch):
    """The public names that `source`, read as a type checker reads it, does not bind to what a program gets."""
    public, seen = {name: getattr(longword, name) for name in longword.__all__}, {}
    with monkeypatch.context() as patch:
        patch.setattr(typing, "TYPE_CHECKING", True)
        exec(source, seen)
    return [name for name, value in public.items() if name not in seen or seen[name] != value]


def test_type_checkers_see_every_name(monkeypatch):
    assert unseen_by_type_checkers(PACKAGE.read_text(), monkeypatch) == []
    assert PACKAGE.with_name("py.typed").exists()


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (("import Hit, Result, Results", "import Hit, Results"), "Result"),
        (("import Database, make_database", "import make_database"), "Database"),
        (("import Hit, Result,", "import Hit, Hit as Result,"), "Result"),
    ],
)
def test_a_name_that_type_checkers_miss_is_noticed(monkeypatch, change, name):
    assert unseen_by_type_checkers(PACKAGE.read_text().replace(*change), monkeypatch) == [name]
