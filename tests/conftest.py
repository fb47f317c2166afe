import pytest


def pytest_collection_modifyitems(items):
    """The longest tests start first, so that the cores finish together."""
    items.sort(key=lambda item: item.path.name != "test_instruction_sets.py")


@pytest.fixture
def seeded(monkeypatch):
    """Searches the tests' small databases as if they were large."""
    monkeypatch.setattr("longword.search.protein.effort.is_small", lambda *_: False)


@pytest.fixture(params=["small", "large"])
def either_effort(request):
    if request.param == "large":
        request.getfixturevalue("seeded")
