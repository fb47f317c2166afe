"""Profiles, which are read from a file or built from an alignment."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from longword.api.queries import file_behind
from longword.errors import OptionError
from longword.options import SearchOptions, Settings, resolve
from longword.sequences.alphabet import STANDARD, decode
from longword.sequences.packed import Record
from longword.sequences.sources import FileSource, Text


class Profile:
    """A protein with scores of its own at each position. `Database.search` takes profiles as queries.

    `read_profiles`, `profile_from_alignment` and `Result.to_profile` make them.
    """

    __slots__ = ("_path", "_pssm", "_record")

    def __init__(self, record: Record, path: str | None = None) -> None:
        assert record.pssm is not None
        self._record, self._pssm = record, record.pssm
        self._path = path  # which no report of a search with it may overwrite

    @property
    def title(self) -> str:
        """The title of its sequence."""
        return self._record.title

    @property
    def sequence(self) -> str:
        """The protein's letters, one for each position."""
        return decode(self._record.letters)

    @property
    def matrix(self) -> str:
        """The name of the matrix that it was built with, which a search must use too."""
        return self._pssm.matrix

    @property
    def scores(self) -> NDArray[np.int8]:
        """A copy of the scores, with a row for each position and the columns ARNDCQEGHILKMFPSTWYV."""
        return self._pssm.scores[:, :STANDARD].copy()

    def __len__(self) -> int:
        """Count the positions."""
        return len(self._record.letters)

    def __repr__(self) -> str:
        return f"<longword.Profile {self._record.id!r}: {len(self):,} positions>"


def read_profiles(source: FileSource) -> Iterator[Profile]:
    """Read a file of profiles that Longword or BLAST+ wrote, as -in_pssm does.

    Args:
        source: A path, an open file or a `Text`.

    Returns:
        An iterator of the profiles, which reads the file as they are taken.

    Raises:
        InputError: While you iterate, if the file is missing or empty, or a profile is malformed or unusable.
    """
    from longword.profiles.files.pssm_reader import read_pssms

    return (Profile(record, file_behind(source)) for record in read_pssms(source))


def profile_from_alignment(
    alignment: FileSource, options: SearchOptions | None = None, *, master: int = 1, ignore_master: bool = False
) -> Profile:
    """Build a profile from a multiple alignment of proteins, as -in_msa does.

    Args:
        alignment: A path, an open file, a `Text`, or the alignment itself in a string that has a line break.
        options: Its task must be psiblast. Its matrix, gap costs and pseudocount apply.
        master: The row to build the profile for, from 1.
        ignore_master: Do not count that row's own letters.

    Returns:
        A `Profile` with a position for each letter of the master.

    Raises:
        OptionError: An option is invalid, or the task is not psiblast.
        InputError: The alignment is missing, malformed, too large or not of proteins, or row `master` is absent or
            has no letters.
    """
    settings = resolve(options or SearchOptions(task="psiblast"))
    if not settings.program.iterates:
        raise OptionError(f"{settings.task} builds no profiles; set the task of SearchOptions to psiblast")
    is_content = isinstance(alignment, str) and "\n" in alignment
    source = Text(str(alignment)) if is_content else alignment
    return Profile(record_of_alignment(source, settings, master, ignore_master), file_behind(source))


def record_of_alignment(alignment: FileSource, settings: Settings, master: int, ignore_master: bool) -> Record:
    from longword.profiles.building import pssm_of
    from longword.profiles.files.msa_reader import read_msa

    record, msa = read_msa(alignment, master)
    return record._replace(pssm=pssm_of(msa, settings, not ignore_master))


def record_of(profile: Profile) -> Record:
    if not isinstance(profile, Profile):
        raise OptionError(f"there is a {type(profile).__name__} among the profiles; give only longword.Profile")
    return profile._record
