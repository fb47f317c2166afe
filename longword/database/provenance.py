"""What a converted copy was made from, and whether `-db NAME` may still mean the copy.

An *original* is an input of makedb, or a *namesake*: a file or BLAST database that the copy's name would open if
there were no copy.
"""

import json
import logging
import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from longword.database.database import LOWER_CASE, MASKS, SequenceDatabase
from longword.database.digests import digest_files, remembered
from longword.database.lookup import DatabaseLocation, blast_file, is_database_file, is_dmnd_file, search_path
from longword.database.lwdb import layout
from longword.database.lwdb.stored import StoredBlock
from longword.errors import DatabaseChangedError, DatabaseError
from longword.files.atomic import protect
from longword.sequences.programs import DNA

log = logging.getLogger("longword")

Flags = dict[str, str | None]  # of makedb, with their values
BEGAN_IN_FORMAT_1 = b"null"  # stored when a copy of format 1 that has no provenance is rewritten
_HARMLESS_FLAGS = {"-title", "-frames"}  # the hits are the same without them
_REMEMBERED_RESIDUES, _ANNOUNCED_RESIDUES = 1 << 18, 1 << 26  # of a copy that is compared sequence by sequence


class Original(NamedTuple):
    """A sequence file, a `.dmnd` file, or the stem of a BLAST database."""

    path: str
    is_blast: bool

    def __str__(self) -> str:
        return f"the BLAST database {self.path}" if self.is_blast else self.path

    @property
    def name(self) -> "Original":
        """The same original without its folder."""
        return self._replace(path=os.path.basename(self.path))

    def files(self, molecule: str) -> list[str]:
        if not self.is_blast:
            return [self.path]
        from longword.database.blast.aliases import files_of

        return files_of(self.path, molecule)


class Provenance(NamedTuple):
    """What a copy was made from. It has no folders or times, so that the same input gives the same copy anywhere."""

    inputs: list[Original]
    digests: list[list[str]]  # of the files of each original, namesakes too, and of a -taxid_map
    flags: Flags

    def encode(self) -> bytes:
        return json.dumps(self._asdict()).encode()


def note_provenance(copy: Path, inputs: Sequence[Original], molecule: str, flags: Flags) -> Provenance:
    """Take the digests of a new copy's originals. Call it before they are converted."""
    originals = [*inputs, *_namesakes(str(copy).removesuffix(layout.SUFFIX), molecule)]
    distinct = {(os.path.realpath(one.path), one.is_blast): one.files(molecule) for one in originals}
    digests = [digest_files(files) for files in distinct.values() if all(map(_is_readable, files))]
    return Provenance([one.name for one in inputs], digests, flags)


def provenance_of(copy: SequenceDatabase) -> Provenance | None:
    """Read a copy's provenance; None for a copy from 0.1.0 or 0.2.0, and for any other database."""
    if (text := _stored_provenance(copy)) in (b"", BEGAN_IN_FORMAT_1):
        return None
    try:
        stored = json.loads(text)
        return Provenance([Original(*one) for one in stored["inputs"]], stored["digests"], stored["flags"])
    except (ValueError, TypeError, KeyError):
        raise layout.damaged(str(copy.path), "its provenance is malformed") from None


def began_in_format_1(copy: SequenceDatabase) -> bool:
    """Tell whether a copy was first written in format 1: by 0.1.0 from any source, or by 0.2.0 from FASTA."""
    return copy.format == "Longword 1" or _stored_provenance(copy) == BEGAN_IN_FORMAT_1


def _stored_provenance(copy: SequenceDatabase) -> bytes:
    last = copy.sources[-1] if copy.path and copy.sources else None
    return last.provenance() if isinstance(last, StoredBlock) else b""


def inputs_beside(copy: SequenceDatabase) -> list[Original]:
    """List where a copy's inputs are, if they are in its folder."""
    with copy.watch:
        provenance = provenance_of(copy)
    return [_beside(copy, one) for one in provenance.inputs] if provenance else []


def changed_source(copy: SequenceDatabase, found: DatabaseLocation, *, is_alone: bool) -> Original | None:
    """Return what to search in place of an outdated copy, or None if the copy is what its name means.

    Raises DatabaseError if the copy is outdated, and its source might not give the hits of a renewed one.
    """
    if found.name.endswith(layout.SUFFIX) or not found.path.endswith(layout.SUFFIX):  # the file itself is asked for
        return None
    provenance = provenance_of(copy)
    inputs = provenance.inputs if provenance else []
    namesakes = _namesakes(found.path.removesuffix(layout.SUFFIX), copy.molecule)
    if not namesakes and (provenance is None or Original(found.name, True).name in inputs):
        namesakes = _in_later_folder(found.name, copy.molecule)
    if changed := next((one for one in namesakes if _differs(copy, provenance, one)), None):
        command = _renewal(copy, provenance, changed)
        is_plain = provenance is not None and inputs == [changed.name] and provenance.flags.keys() <= _HARMLESS_FLAGS
        if is_plain and (changed.is_blast or (is_alone and len(namesakes) == 1)):
            log.warning("%s is outdated, so %s is searched; renew the copy: %s", found.path, changed, command)
            return changed
        raise DatabaseError(
            f"{found.path} does not hold what {changed} now does; "
            f"give -db {shlex.quote(found.path)} to search it as it is, or renew it: {command}"
        )
    others = [_beside(copy, one) for one in inputs if one not in [namesake.name for namesake in namesakes]]
    message = "%s was made from other contents than %s now has; it is searched as it is until you run: %s"
    if changed := next((one for one in others if _differs(copy, provenance, one)), None):
        log.warning(message, found.path, changed, _renewal(copy, provenance, changed))
    elif provenance is not None and (taxid_map := _changed_map(copy, provenance)):
        source = _beside(copy, inputs[0]) if inputs else Original("-", False)
        log.warning(message, found.path, taxid_map, _renewal(copy, provenance, source))
    return None


def _changed_map(copy: SequenceDatabase, provenance: Provenance) -> str | None:
    if name := provenance.flags.get("-taxid_map"):
        path = _beside(copy, Original(name, False)).path
        if _is_readable(path) and digest_files([path]) not in provenance.digests:
            return path
    return None


def _namesakes(stem: str, molecule: str) -> list[Original]:
    is_file = os.path.isfile(stem) and (not is_database_file(stem) or is_dmnd_file(stem))
    return [Original(stem, False)] * is_file + [Original(stem, True)] * bool(blast_file(stem, molecule))


def _in_later_folder(name: str, molecule: str) -> list[Original]:
    """Find the BLAST database that a copy hides, since `makedb -in NAME` leaves its copy in the working folder."""
    stems = (os.path.join(folder, name) for folder in search_path())
    return next(([Original(stem, True)] for stem in stems if blast_file(stem, molecule)), [])


def _beside(copy: SequenceDatabase, original: Original) -> Original:
    return original._replace(path=os.path.join(os.path.dirname(copy.path or ""), original.path))


def _is_readable(path: str) -> bool:
    return os.path.isfile(path) and os.access(path, os.R_OK)


def _differs(copy: SequenceDatabase, provenance: Provenance | None, other: Original) -> bool:
    files, known = other.files(copy.molecule), provenance.digests if provenance else []
    protect(files)
    digests = digest_files(list(filter(_is_readable, files)))
    if len(digests) < len(files):  # what is left of a deleted source does no harm, but a part of a new one does
        return bool(known) and not set(digests) <= {digest for one in known for digest in one}
    if digests in known:
        return False
    return is_dmnd_file(other.path) or _differs_in_contents(copy, provenance, other, digests)


def _differs_in_contents(
    copy: SequenceDatabase, provenance: Provenance | None, other: Original, digests: list[str]
) -> bool:
    """Compare a copy with an original whose bytes are new, and tell whether the copy is outdated.

    Other bytes may hold the same: a BLAST database has its date, and a FASTA file can be compressed anew.
    """
    from longword.database.differences import Difference, compare_with_blast, compare_with_fasta

    is_format_1 = began_in_format_1(copy)

    def compare() -> str:
        if copy.residues > _ANNOUNCED_RESIDUES:
            log.info("comparing %s with %s, once; -db %s skips that", copy.path, other, copy.path)
        if other.is_blast:
            found = compare_with_blast(copy, other.path, is_partial=is_format_1)
        else:
            found = compare_with_fasta(copy, other.path)
        if digest_files(other.files(copy.molecule)) != digests:
            raise DatabaseChangedError.of(other.path)
        return found.name

    question = copy.fingerprint, copy.title, is_format_1, digests
    difference = Difference[remembered(question, compare) if copy.residues >= _REMEMBERED_RESIDUES else compare()]
    if provenance is not None and other.name in provenance.inputs:
        return difference > (Difference.BY_FLAGS if provenance.flags else Difference.NONE)
    if provenance is not None:
        may_be_source = other.is_blast in (one.is_blast for one in provenance.inputs)
    else:  # of a FASTA file and the BLAST database that was made from it, the copy's format tells the source
        is_from_blast = not is_format_1 and LOWER_CASE not in copy.masks
        may_be_source = other.is_blast == is_from_blast or len(_namesakes(other.path, copy.molecule)) == 1
    return difference == Difference.SEQUENCES or (difference == Difference.LABELS and may_be_source)


def _renewal(copy: SequenceDatabase, provenance: Provenance | None, source: Original) -> str:
    """Spell the command that makes the copy again."""
    flags: Flags = {"-in": source.path}
    if provenance is not None and len(provenance.inputs) > 1 and source.name in provenance.inputs:
        flags["-in"] = " ".join(f'"{_beside(copy, one).path}"' for one in provenance.inputs)
    if source.is_blast and os.path.isfile(source.path):
        flags["-input_type"] = "blastdb"
    if copy.molecule == DNA or (source.is_blast and blast_file(source.path, DNA)):
        flags["-dbtype"] = copy.molecule
    if (out := str(copy.path).removesuffix(layout.SUFFIX)) != flags["-in"]:
        flags["-out"] = out
    flags |= provenance.flags if provenance else _evident_flags(copy)
    if source.is_blast and (masks := flags.pop("-mask", None)):  # a database has no case
        flags |= {"-mask": kept} if (kept := ",".join(name for name in masks.split(",") if name != LOWER_CASE)) else {}
    if name := flags.get("-taxid_map"):
        flags["-taxid_map"] = _beside(copy, Original(name, False)).path
    return shlex.join(["longword", "makedb", *(word for pair in flags.items() for word in pair if word is not None)])


def _evident_flags(copy: SequenceDatabase) -> Flags:
    flags: Flags = {}
    if copy.size and copy.deflines(0)[0].is_parsed:
        flags["-parse_seqids"] = None
    if copy.molecule == DNA and any(block.word_pattern for block in copy.blocks):
        flags["-frames"] = None
    masks = [name for name in copy.masks if name in MASKS]
    return flags | ({"-mask": ",".join(masks)} if masks else {})
