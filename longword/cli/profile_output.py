"""Writes psiblast's profiles and alignments, as its results pass on their way to the report."""

import contextlib
import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from longword.cli.profile_flags import ProfileFlags
from longword.files.atomic import make_folder, open_output, same_file
from longword.options import Settings
from longword.pipeline.results import BatchResult, QueryResult
from longword.profiles.files.a3m import a3m_text
from longword.profiles.files.pssm_writer import ascii_table, asn1_text
from longword.sequences.packed import Record

log = logging.getLogger("longword")

_LONGEST_NAME = 120


@contextlib.contextmanager
def saving(flags: ProfileFlags, settings: Settings, work: Path | None) -> Iterator["ProfileSaver"]:
    """Open the profiles' files, which take their names only if the block succeeds. `work` is -resume's folder."""
    if (flags.out_pssm or flags.out_ascii_pssm) and not (
        settings.num_iterations != 1 or flags.save_pssm_after_last_round or flags.input
    ):
        log.warning("one round searches with no profile, so none is written; add -save_pssm_after_last_round")
        flags = flags._replace(out_pssm=None, out_ascii_pssm=None)
    with contextlib.ExitStack() as stack:
        yield ProfileSaver(flags, stack, work)


class ProfileSaver:
    def __init__(self, flags: ProfileFlags, stack: contextlib.ExitStack, work: Path | None) -> None:
        """Open the files at once, so that a bad path costs no search."""
        self._flags, self._stack, self._work, self._queries = flags, stack, work, 0
        self._files: dict[str, BinaryIO] = {}
        self._names: set[str] = set()
        self._folder = flags.out_msa is not None and (flags.out_msa.endswith(os.sep) or os.path.isdir(flags.out_msa))
        for path in (flags.out_pssm, flags.out_ascii_pssm):
            if path is not None:
                self._file(f"{path}.1" if flags.save_each_pssm else path)
        if flags.out_msa is not None and not self._folder:
            self._file(flags.out_msa)
        elif flags.out_msa is not None:
            make_folder(flags.out_msa)

    def save(self, batch: BatchResult) -> None:
        for result in batch:
            assert result.round is not None
            self._queries += result.round.number == 1
            if self._flags.out_pssm is not None or self._flags.out_ascii_pssm is not None:
                for number, profile in self._profiles(result):
                    self._save_profile(profile, f".{number}" if self._flags.save_each_pssm else "")
            if self._flags.out_msa is not None and result.round.is_last:
                self._save_alignment(result, self._flags.out_msa)

    def _profiles(self, result: QueryResult) -> Iterator[tuple[int, Record]]:
        """Yield this round's profiles to save, numbered. A query without hits gets one of its own letters."""
        flags, query, this = self._flags, result.query, result.round
        assert this is not None
        number = this.number - (query.pssm is None)
        adds_one = this.is_last and (flags.save_pssm_after_last_round or not number)
        if number and (flags.save_each_pssm or (this.is_last and not adds_one)):
            yield number, query._replace(pssm=this.previous.pssm()) if this.previous else query
        if adds_one:
            yield number + 1, query._replace(pssm=this.inclusion.pssm())

    def _save_profile(self, profile: Record, suffix: str) -> None:
        if self._flags.out_pssm is not None and len(profile.letters):
            text = asn1_text(profile, self._queries, with_observed=self._flags.out_ascii_pssm is not None)
            self._file(self._flags.out_pssm + suffix).write(text)
        if self._flags.out_ascii_pssm is not None and len(profile.letters):
            self._file(self._flags.out_ascii_pssm + suffix).write(ascii_table(profile))

    def _save_alignment(self, result: QueryResult, path: str) -> None:
        assert result.round is not None
        text = a3m_text(result.query.title, result.round.inclusion).encode(errors="replace")
        if not self._folder:
            self._file(path).write(b"\n" * (self._queries > 1) + text)
            return
        name = re.sub(r"[^\w.-]|^\.", "_", result.query.id, flags=re.ASCII)[:_LONGEST_NAME] or "query"
        while name.lower() in self._names:
            name += f".{self._queries}"
        self._names.add(name.lower())
        with open_output(Path(path, f"{name}.a3m")) as file:
            file.write(text)

    def _file(self, path: str) -> BinaryIO:
        if path not in self._files:
            # What a kill leaves in that folder is cleared away, but from elsewhere a file might not be movable.
            is_beside = self._work is not None and same_file(self._work.parent, str(Path(path).parent))
            self._files[path] = self._stack.enter_context(open_output(path, self._work if is_beside else None))
        return self._files[path]
