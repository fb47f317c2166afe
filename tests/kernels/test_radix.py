import numpy as np
import pytest

from longword.kernels.radix import sort_keys, sorted_order


@pytest.mark.parametrize("count", [0, 1, 2, 3, 17, 1000])
@pytest.mark.parametrize("groups", [1, 7, 5000])
def test_the_order_equals_lexsort(count, groups):
    rng = np.random.default_rng([count, groups])
    numbers = rng.integers(0, groups, count, np.int32)
    columns = [
        rng.choice([0.0, 5e-324, 1e-180, 0.5, 10.0], count),
        rng.integers(-2, 2, count, np.int32),
        rng.choice([-(1 << 62), 0, 1 << 62], count),
    ]
    assert sorted_order(numbers, columns).tolist() == np.lexsort([*columns[::-1], numbers]).tolist()


@pytest.mark.parametrize("bits", [1, 11, 12, 40, 62])
@pytest.mark.parametrize("lowest_bit", [0, 5, 32])
def test_keys_are_sorted_stably_by_their_high_bits(bits, lowest_bit):
    rng = np.random.default_rng([bits, lowest_bit])
    for count in (0, 1, 2, 500):
        keys = rng.integers(0, 1 << bits, count) + rng.choice([0, 1 << 61])
        assert sort_keys(keys.copy(), lowest_bit).tolist() == sorted(keys.tolist(), key=lambda key: key >> lowest_bit)


@pytest.mark.parametrize(
    ("size", "bits", "lowest_bit"), [(0, 9, 0), (1, 9, 0), (999, 5, 0), (5000, 63, 0), (5000, 45, 38)]
)
def test_radix_sort_equals_a_stable_sort(size, bits, lowest_bit):
    keys = np.random.default_rng(size).integers(0, (1 << bits) - 1, size) | 1 << 50
    assert np.array_equal(sort_keys(keys.copy(), lowest_bit), keys[np.argsort(keys >> lowest_bit, kind="stable")])
