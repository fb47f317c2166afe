import numpy as np
import pytest

from longword.extension.protein.segments import SEGMENT
from longword.search.protein.gapped.preliminary import BOX_FIELDS, Listed
from longword.search.protein.translated.frame_windows import (
    FramesAndProteins,
    FrameWindows,
    final_windows,
    without_lone_weak,
)
from longword.sequences.packed import pack
from tests.proteins import random_protein

PROTEINS = pack([np.zeros(50, np.uint8)] * 3)


def random_frames(rng):
    """Make the frames of four strands."""
    return pack(
        [random_protein(rng, (length - skip) // 3) for length in rng.integers(300, 30_000, 4) for skip in range(3)]
    )


@pytest.mark.parametrize("seed", range(10))
def test_cutting_equals_packing_the_slices(seed):
    rng = np.random.default_rng(seed)
    frames = random_frames(rng)
    numbers = rng.integers(frames.size, size=10 * seed)
    starts, ends = np.sort(rng.integers(0, frames.lengths[numbers] + 1, (2, len(numbers))), axis=0)
    ends[::3] = frames.lengths[numbers[::3]]
    expected = pack(
        [frames.sequence(number)[start:end] for number, start, end in zip(numbers, starts, ends, strict=True)]
    )
    assert all(map(np.array_equal, FrameWindows(numbers, starts, ends - starts).cut(*frames), expected))


@pytest.mark.parametrize("seed", range(10))
def test_final_windows_are_the_runs_of_letters_near_an_alignment(seed):
    rng, count = np.random.default_rng(seed), 30 * seed
    frames, alignments = random_frames(rng), np.zeros(count, [(name, np.int32) for name in BOX_FIELDS])
    proteins, numbers = rng.integers(PROTEINS.size, size=count), rng.integers(frames.size, size=count)
    starts = alignments["subject_start"] = rng.integers(0, frames.lengths[numbers] - 30)
    alignments["subject_end"] = starts + 30
    sides = FramesAndProteins(frames, PROTEINS, "subject")
    windows, owners = final_windows(sides, Listed(proteins, numbers, alignments), is_adjusted=True)

    found = set()
    for protein, number, start, owner in zip(proteins, numbers, starts, owners, strict=True):
        is_near = np.zeros(frames.lengths[number], np.bool_)
        for other in starts[(proteins == protein) & (numbers == number)]:
            is_near[max(other - 200, 0) : other + 230] = True
        far = np.array([-1, *np.flatnonzero(~is_near), len(is_near)])
        first, end = far[far < start].max() + 1, far[far > start].min()
        assert (windows.frames[owner], windows.offsets[owner], windows.lengths[owner]) == (number, first, end - first)
        found.add((protein, number, first))
    assert len(windows.frames) == len(found) == len(set(owners))


@pytest.mark.parametrize("seed", range(10))
def test_a_weak_segment_stays_if_another_is_near_on_its_strand(seed):
    rng, count = np.random.default_rng(seed), 10 * seed
    frames, segments = random_frames(rng), np.zeros(count, SEGMENT)
    proteins, numbers = rng.integers(PROTEINS.size, size=count), rng.integers(frames.size, size=count)
    offsets = rng.integers(0, frames.lengths[numbers] - 30)
    segments["query_start"], segments["subject_start"] = frames.starts[numbers] + offsets, PROTEINS.starts[proteins]
    segments["length"], segments["is_weak"] = 30, rng.random(count) < 0.8

    is_near = np.abs(offsets[:, None] - offsets) <= 30 + 2 * (300 + 20)
    is_near &= (proteins[:, None] == proteins) & (numbers[:, None] // 3 == numbers // 3)
    expected = segments[(is_near.sum(axis=1) > 1) | (segments["is_weak"] == 0)]
    assert np.array_equal(without_lone_weak(FramesAndProteins(frames, PROTEINS, "query"), segments, 120), expected)
