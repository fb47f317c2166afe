"""Any mutated or truncated file gives a result or one of our errors."""

import random

import numpy as np
import pytest

from longword.database.filters.selection import IdFilter, TaxidFilter, filtered
from longword.database.reader import open_database
from longword.database.two_bit import is_consistent
from longword.errors import DatabaseError
from longword.makedb.build import make_database
from longword.sequences.alphabet import SENTINEL
from longword.sequences.bases import are_base_codes
from longword.sequences.programs import DNA, PROTEIN
from tests.database.blast_samples import PROGRAMS, copy_samples, sample
from tests.database.lwdb.test_format import Editor, load

pytestmark = pytest.mark.damage

MUTATIONS = 100


def use_blocks(database):
    """Kernels trust what is asserted here."""
    for block in database.blocks:
        assert block.longest <= database.longest
        if database.molecule == DNA:
            assert is_consistent(block.two_bit, block.residues) and are_base_codes(block.bases()[0])
            assert all(block.mask(name).are_within(block.residues) for name in database.masks)
        else:
            letters = block.sequences.letters
            assert letters.max() == letters[0] == letters[-1] == SENTINEL
            assert len(block.low_complexity) * 8 >= len(letters)


def use_records(database):
    for ordinal in range(database.size):
        assert len(database.record(ordinal).letters) == database.length_of(ordinal) and database.deflines(ordinal)


USES = [
    use_blocks,
    use_records,
    lambda database: database.ids(np.arange(database.size), "seqid"),
    lambda database: use_blocks(database.subset(np.arange(database.size) % 2 == 1)),
    lambda database: filtered(database, TaxidFilter([9606])),
    lambda database: filtered(database, IdFilter(["P12345", "55"])),
    lambda database: database.verify(),
]


def is_refused(opener):
    """Each use is tried even if an earlier one fails, as no check may rely on another's having run."""
    errors = []
    try:
        database = opener()
    except DatabaseError as error:
        errors.append(error)
    for use in [] if errors else USES:
        try:
            use(database)
        except DatabaseError as error:
            errors.append(error)
    return bool(errors)


def mutated(data, generator):
    if generator.random() < 0.15:
        return data[: generator.randrange(len(data))]
    changed = bytearray(data)
    for _ in range(generator.choice([1, 1, 1, 4])):
        position = generator.randrange(len(data))
        changed[position] = generator.choice([0, 0x80, 0xFF, data[position] ^ 1, generator.randrange(256)])
    return bytes(changed)


@pytest.mark.parametrize(
    "file",
    [
        *(f"parsed5.{suffix}" for suffix in ("pin", "psq", "phr", "nin", "nsq", "nhr", "naa", "nab")),
        *("plain4.pin", "plain4.nhr", "merged.phr", "volumes.pal", "ids.bsl", "gis.gil"),
    ],
)
def test_a_damaged_blast_file(tmp_path, file):
    path, generator = copy_samples(tmp_path) / file, random.Random(file)
    (tmp_path / "ids.pal").write_text("DBLIST parsed5\nSEQIDLIST ids.bsl\n")
    (tmp_path / "gis.pal").write_text("DBLIST parsed5\nGILIST gis.gil\n")
    data, program, refused = path.read_bytes(), PROGRAMS[DNA if path.suffix[1] == "n" else PROTEIN], 0
    for _ in range(MUTATIONS):
        path.unlink()  # earlier mappings keep their bytes
        path.write_bytes(mutated(data, generator))
        refused += is_refused(
            lambda: open_database(path.with_suffix(""), program, block_size=generator.choice([None, 700]))
        )
    assert refused > MUTATIONS // 10


@pytest.mark.parametrize("suffix", ["pin", "psq", "phr", "nin", "nsq", "nhr"])
def test_a_truncated_or_missing_blast_file_is_named_on_opening(tmp_path, suffix):
    path, program = copy_samples(tmp_path) / f"plain5.{suffix}", PROGRAMS[DNA if suffix[0] == "n" else PROTEIN]
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(DatabaseError, match=f"plain5.{suffix} is damaged .*truncated"):
        open_database(tmp_path / "plain5", program)
    path.unlink()
    with pytest.raises(DatabaseError, match="plain5"):
        open_database(tmp_path / "plain5", program)


@pytest.mark.parametrize("molecule", [PROTEIN, DNA])
def test_our_own_file_damaged(tmp_path, molecule):
    path = make_database(sample("parsed5", molecule, block_size=800), tmp_path / "db")
    data, generator = path.read_bytes(), random.Random(1)
    assert sum(is_refused(lambda: load(mutated(data, generator))) for _ in range(MUTATIONS)) > MUTATIONS // 2

    # With its checksums made good again, only the checks of offsets and letters stand before the kernels.
    for _ in range(2 * MUTATIONS):
        editor = Editor(path)
        values = editor.values(generator.choice([one for one in editor.sections if one["length"]]))
        values[generator.randrange(len(values))] = generator.choice([0, 1, 0xFF, generator.randrange(256)])
        is_refused(lambda editor=editor: load(editor.bytes()))
