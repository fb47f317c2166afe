import json
import shutil
from pathlib import Path

import pytest

from longword.cli.main import run
from longword.options.presets import SPACED_WORD
from tests.evaluation.samples import table_text, write_families

SPACED = f"-word_pattern {SPACED_WORD}"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_families("astral.fa")


class ModelSearch:
    """Finds 10 of the 240 true pairs for each unit below threshold 30, and takes 1.7 times longer a unit."""

    PAIRS = tuple((f"d{f}m{a}", f"d{f}m{b}") for f in range(12) for a in range(5) for b in range(5) if a != b)

    def __init__(self):
        self.thresholds, self.interrupt_after = [], None

    def __call__(self, workload, settings):
        if len(self.thresholds) == self.interrupt_after:
            raise KeyboardInterrupt
        self.thresholds.append(settings.threshold)
        found = self.PAIRS[: max(0, round(10 * (30 - settings.threshold)))]
        return dict.fromkeys(found, 1e-9), 100 * 1.7 ** (20 - settings.threshold)


@pytest.fixture
def model(monkeypatch):
    search = ModelSearch()
    monkeypatch.setattr("longword.evaluation.searches.timed_search", search)
    return search


def tune(capsys, arguments, code=0):
    assert run(["tune", *arguments.split()]) == code
    return capsys.readouterr()


def test_target_prints_every_flag_to_use(capsys, model):
    printed = tune(capsys, "astral.fa -target_roc 0.4 -seg yes -fitted_stats no -word_size 7 -plot tune.svg")
    assert printed.out == "-fitted_stats no -seg '12 2.2 2.5' -threshold 20.4 -word_size 7\n"
    assert "words of 7" in Path("tune.svg").read_text()


def test_switches_and_ranges_are_printed_as_a_search_takes_them(capsys, model):
    printed = tune(capsys, "astral.fa -target_roc 0.4 -screen -query_loc 10-250 -subject_besthit").out
    assert printed == f"-query_loc 10-250 -screen -subject_besthit -threshold 20.4 {SPACED}\n"
    assert run(["blastp", "-query", "astral.fa", "-db", "astral.fa", "-outfmt", "6", *printed.split()]) == 0


@pytest.mark.parametrize(
    ("given", "printed", "label"),
    [
        ("", SPACED, f"spaced words {SPACED_WORD}"),
        ("-word_pattern 1101011 -word_size 5", "-word_pattern 1101011", "spaced words 1101011"),
        ("-word_pattern 111111", "-word_size 6", "words of 6"),
    ],
)
def test_the_words_are_named_by_one_flag(capsys, model, given, printed, label):
    assert tune(capsys, f"astral.fa -target_roc 0.4 -plot tune.svg {given}").out == f"-threshold 20.4 {printed}\n"
    assert label in Path("tune.svg").read_text()


def test_points_are_reused_only_for_the_same_words(capsys, model):
    asked = ["", "-word_size 6", "-word_pattern 110110011", SPACED, "-word_pattern 111111"]
    reused = ["earlier run" in tune(capsys, f"astral.fa -target_roc 0.4 {flags}").err for flags in asked]
    assert reused == [False, False, False, True, True]


def test_points_of_another_program_or_codon_seed_are_not_reused(capsys, model):
    for flags in ("-program tblastn", "-program blastx", "-program blastx -codon_seed 1"):
        printed = tune(capsys, f"astral.fa -target_roc 0.4 -seg no {flags}")
        assert printed.out == f"-seg no -threshold 20.4 {SPACED}\n"
        assert "earlier run" not in printed.err


@pytest.mark.parametrize("search", ["tblastn -query astral.fa -db dna.fa", "blastx -query dna.fa -db astral.fa"])
def test_a_translated_search_is_timed(capsys, search):
    assert run(["backtranslate", "-in", "astral.fa", "-out", "dna.fa"]) == 0
    assert "-word_size 3" in tune(capsys, f"-budget 1e6 -word_size 3 -threshold 9 -program {search}").out


def test_baseline(capsys, model):
    Path("baseline.tsv").write_text(table_text(dict.fromkeys(model.PAIRS[:123], 1e-9)))
    assert tune(capsys, "astral.fa -baseline baseline.tsv").out == f"-threshold 17.7 {SPACED}\n"


def test_budget(capsys, model):
    assert tune(capsys, "-budget 171 -query astral.fa -db astral.fa").out == f"-threshold 19 {SPACED}\n"


def test_unreachable_goals_give_the_best_value(capsys, model):
    printed = tune(capsys, "astral.fa -target_roc 0.99", code=1)
    assert f"the best was threshold {min(model.thresholds):g}: ROC10000 0." in printed.err and not printed.out
    printed = tune(capsys, "-budget 1e-9 -query astral.fa -db astral.fa", code=1)
    assert f"the fastest was threshold {max(model.thresholds):g}" in printed.err and not printed.out


def test_resumes_only_with_the_same_inputs_and_options(capsys, model):
    model.interrupt_after = 2
    with pytest.raises(KeyboardInterrupt):
        run(["tune", "astral.fa", "-target_roc", "0.4"])
    model.interrupt_after = None
    assert tune(capsys, "astral.fa -target_roc 0.4").err.count("from an earlier run") == 2
    assert len(set(model.thresholds)) == len(model.thresholds)
    other_options = tune(capsys, "astral.fa -target_roc 0.4 -comp_based_stats 0").err
    write_families("astral.fa", families=13)
    other_input = tune(capsys, "astral.fa -target_roc 0.4").err
    assert all("not used" in err and "earlier run" not in err for err in (other_options, other_input))


def test_the_printed_flags_reach_the_target_in_a_real_search(capsys):
    def roc_of(*flags):
        assert run(["roc", "astral.fa", "-replicates", "10", "-json", "-", *flags]) == 0
        return json.loads(capsys.readouterr().out)["results"][0]["roc"]

    target = roc_of("-threshold", "22")
    flags = tune(capsys, f"astral.fa -target_roc {target}").out.split()
    assert roc_of(*flags) >= target > roc_of("-threshold", f"{float(flags[1]) + 0.1:.1f}")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("astral.fa", "exactly one goal"),
        ("astral.fa -target_roc 0.1 -budget 5", "exactly one goal"),
        ("astral.fa -target_roc nan", "out of range"),
        ("-target_roc 0.1", "needs an ASTRAL"),
        ("astral.fa -budget 5", "-query and -db"),
        ("-budget 5 -query astral.fa -db astral.fa -plot tune.png", "needs an ASTRAL"),
        ("astral.fa -target_roc 0.1 -task blastp-exhaustive", "no threshold to tune"),
        ("astral.fa -target_roc 0.1 -state astral.fa", "not a state file"),
    ],
)
def test_mistakes_get_one_line(capsys, arguments, message):
    assert message in tune(capsys, arguments, code=1).err.splitlines()[-1]


def test_a_study_that_the_release_stored_is_kept_but_not_mixed_with_todays_search(capsys, model, monkeypatch):
    monkeypatch.setattr("longword.evaluation.tuning.__version__", "0.1.0")  # a part of what identifies a study
    shutil.copy(Path(__file__).with_name("tune-study-v1.json"), "state.json")
    stored = json.loads(Path("state.json").read_text())["studies"]
    result = tune(capsys, "astral.fa -target_roc 0.4 -num_threads 1 -state state.json -word_size 6")
    assert result.out.endswith("-threshold 20.4 -word_size 6\n")  # its own points gave 28.9
    assert "so they are not used" in result.err
    assert stored.items() < json.loads(Path("state.json").read_text())["studies"].items()
