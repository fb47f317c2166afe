import signal

import pytest


def pytest_collection_modifyitems(items):
    """The longest tests start first, so that the cores finish together."""
    items.sort(key=lambda item: item.path.name != "test_instruction_sets.py")


@pytest.fixture(scope="session", autouse=True)
def only_listed_signatures():
    """Whatever any test makes a kernel compile, `longword compile` must have compiled."""
    yield
    from longword.kernels.compilation.signatures import listed
    from tests.kernels.compilation.used_signatures import in_use

    known = listed()
    others = [(name, kind) for name, kinds in in_use().items() for kind in kinds if kind != known.get(name)]
    assert not others, "pass the listed types, or if a kernel has changed, run `make signatures`"


@pytest.fixture(scope="session", autouse=True)
def default_signals_for_children():
    """Catch each signal that nohup or a shell has ignored: a child inherits an ignored one, but not a handler."""
    for name in ("SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGTSTP", "SIGUSR1"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@pytest.fixture
def seeded(monkeypatch):
    """Searches the tests' small databases as if they were large."""
    monkeypatch.setattr("longword.search.protein.setup.effort.is_small", lambda *_: False)


@pytest.fixture(params=["small", "large"])
def either_effort(request):
    if request.param == "large":
        request.getfixturevalue("seeded")
    return request.param
