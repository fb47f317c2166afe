"""Profiles: reading, writing, and building one from an alignment."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from longword.api.output import Out, write_pieces
from longword.errors import OptionError
from longword.options import SearchOptions, Settings, resolve
from longword.sequences.alphabet import STANDARD, decode
from longword.sequences.packed import Record
from longword.sequences.sources import FileSource, Text


class Profile:
    """A protein with scores of its own at each position. `Database.search` takes profiles as queries.

    `read_profiles`, `profile_from_alignment` and `Result.to_profile` make them.
    """

    __slots__ = ("_pssm", "_record")

    def __init__(self, record: Record) -> None:
        assert record.pssm is not None
        self._record, self._pssm = record, record.pssm

    @property
    def title(self) -> str:
        return self._record.title

    @property
    def sequence(self) -> str:
        return decode(self._record.letters)

    @property
    def matrix(self) -> str:
        """The one that it was built with, which a search must use too."""
        return self._pssm.matrix

    @property
    def scores(self) -> NDArray[np.int8]:
        """A copy, with a row for each position and the columns ARNDCQEGHILKMFPSTWYV."""
        return self._pssm.scores[:, :STANDARD].copy()

    def __len__(self) -> int:
        return len(self._record.letters)

    def __repr__(self) -> str:
        return f"<longword.Profile {self._record.id!r}: {len(self):,} positions>"


def read_profiles(source: FileSource) -> Iterator[Profile]:
    """Those in a file of Longword's or BLAST+'s, as -in_pssm reads them. A malformed one raises InputError."""
    from longword.profiles.files.pssm_reader import read_pssms

    return map(Profile, read_pssms(source))


def write_profiles(profiles: Profile | Iterable[Profile], out: Out, *, table: bool = False) -> None:
    """As -out_pssm does, or with `table` as -out_ascii_pssm. A path gets them all or is left as it was.

    The profile of an empty query is left out, since no file can hold it.
    """
    from longword.profiles.files.pssm_writer import ascii_table, asn1_text

    records = map(record_of, [profiles] if isinstance(profiles, Profile) else profiles)
    numbered = ((number, record) for number, record in enumerate(records, 1) if len(record.letters))
    pieces = (ascii_table(record) if table else asn1_text(record, number) for number, record in numbered)
    write_pieces(pieces, out)


def profile_from_alignment(
    alignment: FileSource, options: SearchOptions | None = None, *, master: int = 1, ignore_master: bool = False
) -> Profile:
    """As -in_msa builds it, for row `master` (from 1). With `ignore_master`, that row's own letters do not count.

    `options` must have a task of psiblast. Its matrix, gap costs and pseudocount apply.
    """
    settings = resolve(options or SearchOptions(task="psiblast"))
    if not settings.program.iterates:
        raise OptionError(f"{settings.task} builds no profiles; set the task of SearchOptions to psiblast")
    is_content = isinstance(alignment, str) and "\n" in alignment
    return Profile(
        record_of_alignment(Text(str(alignment)) if is_content else alignment, settings, master, ignore_master)
    )


def record_of_alignment(alignment: FileSource, settings: Settings, master: int, ignore_master: bool) -> Record:
    from longword.profiles.building import pssm_of
    from longword.profiles.files.msa_reader import read_msa

    record, msa = read_msa(alignment, master)
    return record._replace(pssm=pssm_of(msa, settings, not ignore_master))


def record_of(profile: Profile) -> Record:
    if not isinstance(profile, Profile):
        raise OptionError(f"there is a {type(profile).__name__} among the profiles; give only longword.Profile")
    return profile._record
