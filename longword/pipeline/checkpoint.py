"""Keeps finished batches in a folder, so that a killed search can go on. See docs/internals/file-formats.md."""

import bisect
import contextlib
import dataclasses
import json
import logging
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from longword.alignments.hsps import HSP
from longword.database.database import LOWER_CASE, SequenceDatabase
from longword.errors import InputError, OptionError, OutputError
from longword.files.atomic import open_output
from longword.files.work_folders import LOCK
from longword.options import Settings
from longword.pipeline.batches import UNSEARCHED, Batch, BatchState
from longword.search.ranking import HspBatch

log = logging.getLogger("longword")

VERSION = 8  # rises with any change to what a search finds, since hits of two searches must never mix
RECORD = "run.json"
_BATCH_NAME = re.compile(r"(\d{12})-(\d+)(?:\.\d+)?\.npz")
_ONLY_TIME = ("num_threads", "seeder")  # options that a resumed run may change


class Checkpoint:
    """A folder of the states of a search's batches, which one process uses at a time.

    A batch's file is named for its first query and its number of queries, and if it is not the batch's first search,
    for that search's number.
    """

    def __init__(
        self, folder: Path, database: SequenceDatabase, settings: Settings, identity: Mapping[str, Any]
    ) -> None:
        self._folder = folder
        options = {
            f"-{field.name}": value
            for field in dataclasses.fields(settings.options)
            if (value := getattr(settings.options, field.name)) != field.default and field.name not in _ONLY_TIME
        }
        if settings.program.aligns_bases and settings.matrix:
            options["the matrix"] = settings.base_scores
        if settings.lcase_masking and not (settings.program.aligns_bases or database.files):
            options["the subjects' case"] = database.mask_fingerprint(LOWER_CASE)
        self._check_record(json.loads(json.dumps({"the database": database.fingerprint, **options, **identity})))
        names = filter(None, (_BATCH_NAME.fullmatch(path.name) for path in folder.iterdir()))
        self._sizes = dict(sorted(((int(name[1]), int(name[2])) for name in names), reverse=True))
        self._firsts = sorted(self._sizes)

    def stored_size(self, first: int) -> int | None:
        """Count the queries of the stored batch that starts with query `first`, or return None if there is none."""
        return self._sizes.get(first)

    def room_before_next(self, first: int) -> int | None:
        """Count the queries from `first` up to the next stored batch, or return None if none follows."""
        place = bisect.bisect_right(self._firsts, first)
        return self._firsts[place] - first if place < len(self._firsts) else None

    def load(self, batch: Batch, search_number: int = 1) -> BatchState | None:
        path = self._path(batch, search_number)
        try:
            with np.load(path) as arrays:
                digest, subjects, stored = str(arrays["digest"]), int(arrays["subjects"]), arrays["hsps"]
                found = HspBatch(arrays["queries"], np.zeros(len(stored), HSP), arrays["scripts"])
                level, settled = int(arrays.get("level", 0)), arrays.get("settled", UNSEARCHED.settled)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, KeyError, EOFError, NotImplementedError, RuntimeError, zipfile.BadZipFile):
            log.warning("%s is damaged, so its queries are searched again", path)
            return None
        if digest != _digest(batch):
            raise InputError(self._changed("the queries"))
        for name in stored.dtype.names:  # by name, so that a later release can add fields
            found.hsps[name] = stored[name]
        return BatchState(subjects, found, level, settled)

    def save(self, batch: Batch, state: BatchState, search_number: int = 1) -> None:
        with open_output(self._path(batch, search_number)) as file:
            screened: dict[str, Any] = {"level": state.level, "settled": state.settled} if state.level else {}
            np.savez(file, digest=_digest(batch), subjects=state.subjects, **state.found._asdict(), **screened)

    def _path(self, batch: Batch, search_number: int) -> Path:
        later = f".{search_number}" if search_number > 1 else ""
        return self._folder / f"{batch.first:012d}-{len(batch.records)}{later}.npz"

    def _check_record(self, identity: dict[str, Any]) -> None:
        """Refuse a folder that is from another search or a newer version, and empty one from an older version."""
        path = self._folder / RECORD
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            record = json.loads(path.read_bytes()) if path.exists() else None
            version, stored = (VERSION, None) if record is None else (int(record["version"]), dict(record["identity"]))
        except OSError as failure:
            raise OutputError(f"cannot use {self._folder}: {failure.strerror}; choose another -out") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is damaged; delete {self._folder} to start again") from None
        if version > VERSION:
            raise InputError(f"{self._folder} is from a newer Longword; upgrade, or delete it to start again")
        if stored is not None:
            if changed := [name for name in {**stored, **identity} if stored.get(name) != identity.get(name)]:
                raise OptionError(self._changed(" and ".join(changed)))
            if version < VERSION:
                log.warning(
                    "%s is from an older Longword, which found other hits, so its queries are searched again",
                    self._folder,
                )
        if stored is None or version < VERSION:
            discard_files(self._folder)  # nothing vouches for them
            with open_output(path) as file:
                file.write(json.dumps({"version": VERSION, "identity": identity}, indent=1).encode())

    def _changed(self, what: str) -> str:
        return (
            f"cannot resume, because {what} changed since the run in {self._folder}; "
            "repeat that run's command, or delete that folder to start again"
        )


def discard_files(folder: Path) -> None:
    """Delete a checkpoint's own files. The record goes first, so that what a kill leaves is never trusted."""
    (folder / RECORD).unlink(missing_ok=True)
    for path in folder.iterdir():
        if _BATCH_NAME.fullmatch(path.name):
            path.unlink()


def discard(folder: Path) -> None:
    """Remove a checkpoint and its folder, once the output is in place."""
    with contextlib.suppress(OSError):
        discard_files(folder)
        (folder / LOCK).unlink(missing_ok=True)
        folder.rmdir()


def _digest(batch: Batch) -> str:
    digest = xxhash.xxh3_128()
    for record in batch.records:
        case = b"" if record.lower_case is None else record.lower_case.tobytes()
        digest.update(b"%d %d %b\n" % (len(record.letters), len(case), record.title.encode(errors="replace")))
        digest.update(record.letters.tobytes() + case)
        if pssm := record.pssm:
            digest.update(pssm.scores.tobytes() + pssm.targets.tobytes() + repr(pssm.ungapped).encode())
    return digest.hexdigest()
