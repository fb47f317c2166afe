"""Type checkers see the public names, which the package imports only on first use."""

import typing
from pathlib import Path

import pytest

import longword

PACKAGE = Path(longword.__file__)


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
