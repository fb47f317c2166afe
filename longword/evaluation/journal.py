"""The finished points of `longword tune`, kept under a fingerprint of its inputs so that a run can resume."""

import json
import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import xxhash

from longword.errors import InputError
from longword.files.atomic import open_output
from longword.sequences.packed import Record
from longword.sequences.programs import DNA

if TYPE_CHECKING:
    from longword.database.database import SequenceDatabase

log = logging.getLogger("longword")

FORMAT, VERSION = "longword-tune", 1


class Point(NamedTuple):
    threshold: float
    seconds: float
    roc: float | None  # None without an ASTRAL file


class Journal:
    """The points of one study: a fingerprint of inputs and options. Other studies in the file are left as they are."""

    def __init__(self, path: Path, study: str) -> None:
        self._path, self._study = path, study
        studies = self._read()
        self.points = {point.threshold: point for point in studies.get(study, [])}
        if studies and not self.points:
            log.warning("the points in %s are for other inputs, options or releases, so they are not used", path)

    def add(self, point: Point) -> None:
        self.points[point.threshold] = point
        studies = self._read() | {self._study: sorted(self.points.values())}
        content = {study: [point._asdict() for point in points] for study, points in studies.items()}
        with open_output(self._path) as output:
            output.write(json.dumps({"format": FORMAT, "version": VERSION, "studies": content}, indent=1).encode())

    def _read(self) -> dict[str, list[Point]]:
        remedy = "name another file with -state"
        try:
            content = json.loads(self._path.read_bytes())
            if (content["format"], content["version"]) != (FORMAT, VERSION):
                raise InputError(f"{self._path} is not a version {VERSION} state file of longword tune; {remedy}")
            return {study: [_point(**point) for point in points] for study, points in content["studies"].items()}
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}; {remedy}") from error
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{self._path} is damaged, or not a state file of longword tune; {remedy}") from error


def _point(threshold: float, seconds: float, roc: float | None) -> Point:
    return Point(float(threshold), float(seconds), None if roc is None else float(roc))


def fingerprint(records: Iterable[Record]) -> str:
    digest = xxhash.xxh3_64()
    for record in records:
        digest.update(f">{record.title}\n".encode() + record.letters.tobytes())
    return digest.hexdigest()


def database_fingerprint(database: "SequenceDatabase") -> str:
    digest = xxhash.xxh3_64(database.fingerprint.encode() if database.family_blocks else b"")  # they change the times
    for block in database.blocks:
        for array in block.bases() if database.molecule == DNA else [block.sequences.letters]:
            digest.update(array.data)
        block.release()
    return digest.hexdigest()
