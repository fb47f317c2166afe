import math

import numpy as np
import pytest

import longword
from longword.cli.demo import PROTEINS, QUERIES
from longword.errors import OptionError
from longword.options import SearchOptions, resolve
from longword.options.fields import TASKS, WORD_SIZES
from longword.options.presets import PRESETS, SPACED_THRESHOLDS, SPACED_WORD, THRESHOLDS
from longword.options.protein import lowest_threshold
from longword.scoring.matrices import MATRIX_NAMES


def settings(**options):
    return resolve(SearchOptions(**options))


def test_the_defaults_are_spaced_words_and_blasts_scoring():
    default, papers = settings(), settings(word_size=6)
    assert (papers.word_pattern, papers.threshold, papers.window_size) == ("111111", THRESHOLDS["BLOSUM62"][6], 0)
    assert (default.word_pattern, default.word_size, default.window_size) == (SPACED_WORD, 6, 0)
    assert default.threshold == SPACED_THRESHOLDS["BLOSUM62"]
    assert (default.matrix, default.gapopen, default.gapextend, default.comp_based_stats) == ("BLOSUM62", 11, 1, 2)
    assert (default.xdrop_ungap, default.xdrop_gap, default.xdrop_gap_final) == (7, 15, 25)
    assert (default.evalue, default.max_target_seqs, default.fitted_stats) == (10, 500, False)


def test_the_short_task_is_blasts_without_adjustment():
    short = settings(task="blastp-short")
    assert (short.matrix, short.gapopen, short.gapextend, short.comp_based_stats) == ("PAM30", 9, 1, 0)
    assert (short.word_size, short.threshold, short.window_size) == (2, 16, 15)


def test_a_scripts_low_threshold_gets_words_of_3_and_a_notice(caplog):
    chosen = settings(threshold=11)
    assert (chosen.word_size, chosen.threshold, chosen.window_size) == (3, 11, 40)
    assert "words of 3" in caplog.text


@pytest.mark.parametrize("matrix", MATRIX_NAMES)
def test_a_threshold_alone_selects_words_of_3_only_below_the_documented_limit(matrix):
    last_and_first = {
        "BLOSUM45": (16.79, 16.8),
        "BLOSUM50": (15.19, 15.2),
        "BLOSUM62": (14.09, 14.1),
        "BLOSUM80": (13.99, 14.0),
        "BLOSUM90": (13.19, 13.2),
        "PAM30": (16, 16.01),
        "PAM70": (15.49, 15.5),
        "PAM250": (14.39, 14.4),
    }
    assert [settings(matrix=matrix, threshold=threshold).word_size for threshold in last_and_first[matrix]] == [3, 6]


@pytest.mark.parametrize("matrix", MATRIX_NAMES)
@pytest.mark.parametrize("task", [task for task in TASKS if not PRESETS[task].program.aligns_bases])
def test_no_default_threshold_would_be_refused(task, matrix):
    patterns = [*("1" * size for size in WORD_SIZES), "1101011", SPACED_WORD, "1110101011"]
    for pattern in [None] if task == "blastp-exhaustive" else patterns:
        chosen = settings(task=task, matrix=matrix, word_pattern=pattern)
        assert chosen.threshold >= lowest_threshold(chosen.word_size, matrix)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"threshold": 11, "word_size": 6}, "-word_size 3"),
        ({"threshold": 0}, "drop -threshold"),
        ({"gapopen": 3}, "11/1"),
        ({"matrix": "BLOSUM63"}, "BLOSUM62"),
        ({"word_size": 8}, "7"),
        ({"evalue": 0}, "above 0"),
        ({"evalue": math.nan}, "above 0"),
        ({"max_target_seqs": 0}, "from 1"),
        ({"xdrop_gap_final": 1000}, "to 100"),
        ({"xdrop_gap_final": 10}, "lower both"),
        ({"seg": (12, 2.5, 2.2)}, "12 2.2 2.5"),
        ({"word_size": 3, "window_size": 3}, "-window_size 0"),
        ({"task": "blastp-exhaustive", "threshold": 20}, "drop the flag"),
        *(
            ({"word_pattern": pattern}, f"such as {SPACED_WORD}")
            for pattern in (
                "",
                "1",
                "6",
                "0111111",
                "1111110",
                "11x1111",
                "111111\n",
                "11011",
                "1" * 8,
                "111" + "0" * 11 + "111",
            )
        ),
        ({"word_pattern": 110101011}, "its type is str"),
        ({"word_pattern": SPACED_WORD, "word_size": 9}, "use one of"),
        ({"word_pattern": SPACED_WORD, "word_size": 7}, "drop -word_size"),
        ({"word_pattern": SPACED_WORD, "threshold": 11}, "drop -threshold"),
        ({"word_pattern": SPACED_WORD, "window_size": len(SPACED_WORD)}, "-window_size 0"),
        ({"task": "dc-megablast", "word_size": 13}, "-word_size 11 or 12"),
        ({"task": "megablast", "template_length": 18}, "-word_size 11 or 12"),
        ({"task": "dc-megablast", "template_length": 17}, "16, 18, 21"),
        ({"task": "dc-megablast", "template_type": "both"}, "coding_and_optimal"),
        ({"task": "dc-megablast", "window_size": 17}, "-window_size 0"),
        ({"task": "dc-megablast", "seeder": "qgram"}, "drop -seeder"),
        ({"task": "blastn", "template_type": "coding"}, "use -task dc-megablast"),
        ({"task": "megablast", "window_size": 40}, "use -task dc-megablast"),
        ({"template_type": "coding"}, "not blastp; drop the flag"),
        ({"word_pattern": SPACED_WORD, "task": "blastn"}, "not blastn; drop the flag"),
        ({"word_pattern": SPACED_WORD, "task": "blastp-exhaustive"}, "-word_pattern has no meaning"),
    ],
)
def test_impossible_options_are_refused_with_a_remedy(options, remedy):
    with pytest.raises(OptionError, match=remedy):
        settings(**options)


@pytest.mark.parametrize(
    ("options", "pattern"),
    [
        ({"task": "tblastn"}, SPACED_WORD),
        ({"threshold": 21}, SPACED_WORD),
        ({"window_size": 0}, SPACED_WORD),
        ({"window_size": 7}, "111111"),
        ({"word_size": 5, "word_pattern": "1101011"}, "1101011"),
        ({"task": "blastp-short"}, "11"),
    ],
)
def test_which_words_the_flags_ask_for(options, pattern):
    assert settings(**options).word_pattern == pattern


@pytest.mark.parametrize(("task", "threshold"), [("tblastn", 13), ("blastx", 12)])
def test_translated_searches_have_blasts_defaults(task, threshold):
    chosen = settings(task=task, word_size=3)
    assert (chosen.threshold, chosen.seg, chosen.sum_stats, chosen.genetic_code) == (threshold, (12, 2.2, 2.5), True, 1)
    assert settings(task=task, seg=False).seg is None


@pytest.mark.parametrize(
    ("task", "matrix", "threshold"),
    [("blastp", "BLOSUM50", 11), ("blastx", "BLOSUM45", 15), ("tblastn", "PAM250", 13), ("tblastn", "PAM30", 18)],
)
def test_words_of_3_have_the_threshold_of_blast(task, matrix, threshold):
    assert resolve(SearchOptions(task=task, matrix=matrix, word_size=3)).threshold == threshold


@pytest.mark.parametrize(
    "numbers",
    [
        {"evalue": np.float32(1), "dbsize": np.int32(100_000), "max_target_seqs": np.uint8(5), "gapopen": np.int8(10)},
        {
            "word_size": np.int16(3),
            "window_size": np.uint8(30),
            "seg": (np.int8(12), np.float32(2), 3),
            "threshold": 11,
        },
    ],
)
def test_numpy_scalars_count_as_plain_numbers(numbers):
    plain = {name: (12, 2.0, 3.0) if name == "seg" else np.array(value).item() for name, value in numbers.items()}
    settings = resolve(SearchOptions(**numbers))
    assert "np." not in repr(settings) + repr(settings.options)
    database = longword.open_database(PROTEINS)
    found, expected = (
        [one.hits for one in database.search(QUERIES, SearchOptions(**given))] for given in (numbers, plain)
    )
    assert found == expected and any(found)
