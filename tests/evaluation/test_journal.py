from pathlib import Path

import pytest

from longword.errors import InputError
from longword.evaluation.journal import Journal, Point

VERSION_1 = Path(__file__).with_name("tune-state-v1.json")
STUDY, POINTS = "0123456789abcdef", {18.8: Point(18.8, 2.5, 0.25)}


def test_reads_version_1():
    assert Journal(VERSION_1, STUDY).points == POINTS


def test_another_study_is_announced_unused_and_kept(tmp_path, caplog):
    path = tmp_path / "state.json"
    path.write_bytes(VERSION_1.read_bytes())
    Journal(path, "other").add(Point(20, 1, None))
    assert "other inputs, options or releases" in caplog.text
    assert Journal(path, "other").points == {20: Point(20, 1, None)}
    assert Journal(path, STUDY).points == POINTS


@pytest.mark.parametrize(
    "change", [(": 1,", ": 2,"), ("longword-tune", "something"), ("2.5", '"slow"'), ("seconds", "time"), ("}]}", "")]
)
def test_refuses_other_files(tmp_path, change):
    (tmp_path / "state.json").write_text(VERSION_1.read_text().replace(*change))
    with pytest.raises(InputError, match="-state"):
        Journal(tmp_path / "state.json", STUDY)
