"""Builds one `.lwdb` file from sequence files or databases, for `makedb`."""

import contextlib
import logging
import os
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import IO, NamedTuple

from longword.database.database import LOWER_CASE, MASKS, SequenceDatabase
from longword.database.deflines import (
    LARGEST_TAXID,
    Defline,
    parsed_deflines,
    plain_defline,
    read_plainly,
    uniprot_taxid,
)
from longword.database.digests import digest_files
from longword.database.lookup import (
    find_databases,
    is_database_file,
    is_dmnd_file,
    missing,
    names_database,
    split_names,
)
from longword.database.lwdb.layout import HEADER, SUFFIX, molecule_of
from longword.database.lwdb.pool import Pool
from longword.database.lwdb.writer import Masker, copy_database, write_database
from longword.database.provenance import (
    BEGAN_IN_FORMAT_1,
    Flags,
    Original,
    began_in_format_1,
    note_provenance,
    provenance_of,
)
from longword.database.reader import database_from_records, open_by_dbtype
from longword.database.taxid_map import TaxidMap
from longword.database.word_order import worth_storing
from longword.errors import DatabaseChangedError, InputError, OptionError
from longword.files.atomic import DESCRIPTORS, open_output, refuse_overwriting, same_file
from longword.makedb.clustering import FamilyFinder
from longword.process.limits import usable_cores
from longword.sequences.programs import DNA, MOLECULE_NAMES, PROTEIN, wrong_dbtype_remedy
from longword.sequences.reader import read_records
from longword.sequences.sources import Source, display_name

log = logging.getLogger("longword")


class _Extras(NamedTuple):
    """What a file gets besides its sequences, as both writers take it."""

    provenance: bytes
    frames: bool
    pool: Pool | None


def make_database(
    sources: Sequence[Source] | SequenceDatabase,
    name: str | os.PathLike[str],
    *,
    title: str | None = None,
    molecule: str = PROTEIN,
    masks: Collection[str] = (),
    parse_seqids: bool = False,
    taxid: int | None = None,
    taxid_map: str | os.PathLike[str] | None = None,
    block_size: int | None = None,
    families: bool | None = None,
    frames: bool | None = None,
    num_threads: int | None = None,
    watch: Callable[[Callable[[], tuple[int, float | None]]], None] | None = None,
) -> Path:
    """Write `name`.lwdb and return its path. By default proteins get families if they are enough to gain.

    DNA gets a word order only with its `frames`, which a database that is rewritten in place keeps by default.
    A `SequenceDatabase` as the source keeps its molecule, blocks, deflines and masks, and may be the file to write.
    `watch` is called once, with `FamilyFinder.status`.
    """
    if os.path.basename(name) in ("", "-", ".", ".."):
        raise OptionError(f"{os.fspath(name)!r} cannot name a database; give a file name, such as -out proteins")
    path = Path(os.fspath(name).removesuffix(SUFFIX) + SUFFIX)
    inputs: Sequence[Source] = sources.files if isinstance(sources, SequenceDatabase) else sources
    is_in_place = isinstance(sources, SequenceDatabase) and sources.path is not None and same_file(path, sources.path)
    names = [sources.title] if isinstance(sources, SequenceDatabase) else [display_name(one) for one in sources]
    given_title = title
    if isinstance(sources, SequenceDatabase):
        molecule, title = sources.molecule, sources.title if title is None else title
    elif title is None:
        title = " ".join(map(os.path.basename, names))
    _check_masks(masks, molecule, sources)
    if frames is not None and molecule != DNA:
        raise OptionError("-frames and -no_frames are for DNA; drop the flag, or give -dbtype nucl")
    if frames is None and isinstance(sources, SequenceDatabase) and is_in_place and molecule == DNA:
        frames = any(block.word_pattern for block in sources.blocks)
    kept = [taxid_map] if is_in_place else [*inputs, taxid_map]
    refuse_overwriting(path, [one for one in kept if isinstance(one, str | os.PathLike)])
    _refuse_replacing_other_molecule(path, molecule)
    labeller = _Labeller(parse_seqids, taxid, taxid_map)
    map_name = taxid_map and os.path.basename(taxid_map)
    values = {"-title": given_title, "-mask": ",".join(masks) or None, "-taxid": taxid, "-taxid_map": map_name}
    flags: Flags = {flag: str(value) for flag, value in values.items() if value is not None}
    flags |= dict.fromkeys(["-parse_seqids"] * parse_seqids + ["-frames"] * bool(frames))
    map_digests = [digest_files([os.fspath(taxid_map)])] if taxid_map and _is_lasting(os.fspath(taxid_map)) else []
    provenance = _provenance_for(path, sources, molecule, flags, is_in_place, map_digests)

    pool, finder = None, FamilyFinder(num_threads or usable_cores())
    if molecule != DNA and families is not False:
        is_large = isinstance(sources, SequenceDatabase) and worth_storing(sources.residues)
        pool = Pool(finder.find, os.path.dirname(os.path.realpath(path)), takes_all=bool(families or is_large))
    if watch is not None:
        watch(finder.status)
    extras = _Extras(provenance, bool(frames), pool)

    with open_output(path, is_mapped=True) as file, contextlib.closing(pool) if pool else contextlib.nullcontext():
        if isinstance(sources, SequenceDatabase):
            with sources.watch:
                if labeller.taxid_map is not None:
                    labeller.taxid_map.read_for_database(sources)
                # A copy of a .dmnd file stands in for it, so it must not gain the taxids of OX= either.
                keeps_labels = (is_in_place or sources.format.startswith("DIAMOND")) and not labeller.has_flags
                relabel = None if keeps_labels else labeller.relabel
                maskers = _maskers_for(masks, sources)
                residues = copy_database(sources, file, title, maskers, relabel, *extras)
        else:
            residues = _write_files(sources, file, title, molecule, masks, labeller, block_size, extras)
        if not residues:
            listed = ", ".join(names) or "the input"
            raise InputError(f"there are no residues in {listed}; give a {MOLECULE_NAMES[molecule]} FASTA file")
    if labeller.taxid_map is not None and not labeller.taxid_map.is_used:
        log.warning("no id of %s is in the database, so it gave no taxids", taxid_map)
    return path


def _provenance_for(
    path: Path,
    sources: Sequence[Source] | SequenceDatabase,
    molecule: str,
    flags: Flags,
    is_in_place: bool,
    map_digests: list[list[str]],
) -> bytes:
    if not isinstance(sources, SequenceDatabase):
        paths = [os.fspath(one) for one in sources if isinstance(one, str | os.PathLike)]
        inputs = [Original(one, False) for one in paths] if sum(map(_is_lasting, paths)) == len(sources) else []
    elif not is_in_place:
        inputs = [Original(stem, True) for stem in sources.blast_stems]
        files = map(os.fspath, sources.files if "DIAMOND" in sources.format else ())
        inputs += [Original(file, False) for file in filter(is_dmnd_file, files)]
    elif (kept := provenance_of(sources)) is None:
        return BEGAN_IN_FORMAT_1 if began_in_format_1(sources) else b""
    else:
        earlier = {flag: value for flag, value in kept.flags.items() if flag != "-frames"}
        if flags.keys() & {"-taxid", "-taxid_map"}:
            earlier = {flag: value for flag, value in earlier.items() if not flag.startswith("-taxid")}
        if "-mask" in flags and "-mask" in earlier:
            flags = flags | {"-mask": f"{earlier['-mask']},{flags['-mask']}"}
        return kept._replace(digests=kept.digests + map_digests, flags=earlier | flags).encode()
    provenance = note_provenance(path, inputs, molecule, flags)
    # A database was opened before its digests were taken, and an update may have renamed files into place since.
    if isinstance(sources, SequenceDatabase) and sources.reopen and sources.reopen().fingerprint != sources.fingerprint:
        raise DatabaseChangedError.of(sources.title)
    return provenance._replace(digests=provenance.digests + map_digests).encode()


def _is_lasting(path: str) -> bool:
    return os.path.isfile(path) and path != "-" and not path.startswith(DESCRIPTORS)


def open_for_conversion(text: str, dbtype: str | None, *, is_promised: bool) -> SequenceDatabase | None:
    """Open the database that `makedb -in text` names, or return None if it names sequence files.

    Unless a database `is_promised`, a file wins over a database beside it.
    """
    if is_promised:
        if not find_databases(text, dbtype, prefers_foreign=True):
            raise missing(text, is_member=True)
    elif not (_is_database(text) or (not os.path.exists(text) and any(map(_is_database, split_names(text))))):
        return None
    return open_by_dbtype(text, dbtype, prefers_foreign=True)


def _is_database(name: str) -> bool:
    return is_database_file(name) if os.path.exists(name) and not os.path.isdir(name) else names_database(name)


class _Labeller:
    """Applies -parse_seqids, -taxid and -taxid_map to deflines."""

    def __init__(self, parse_seqids: bool, taxid: int | None, taxid_map: str | os.PathLike[str] | None) -> None:
        if taxid is not None and taxid_map is not None:
            raise OptionError("-taxid and -taxid_map both give taxids; give only one")
        if taxid is not None and not 0 <= taxid <= LARGEST_TAXID:
            raise OptionError(f"-taxid cannot be {taxid}; choose from 0 to {LARGEST_TAXID}")
        self._parses, self._taxid = parse_seqids, taxid
        self.taxid_map = None if taxid_map is None else TaxidMap(os.fspath(taxid_map))
        self.has_flags = parse_seqids or taxid is not None or taxid_map is not None

    def read_title(self, title: str) -> tuple[Defline, ...]:
        return self.relabel((plain_defline(title),))

    def relabel(self, deflines: tuple[Defline, ...]) -> tuple[Defline, ...]:
        if self._parses:
            deflines = tuple(parsed for defline in deflines for parsed in parsed_deflines(defline))
        return tuple(map(self._with_taxid, deflines))

    def _with_taxid(self, defline: Defline) -> Defline:
        taxid = self._taxid if self.taxid_map is None else self.taxid_map.taxid_of(defline) or None
        if taxid is None:
            taxid = defline.taxid or uniprot_taxid(defline.title)
        return defline if taxid == defline.taxid else defline._replace(taxid=taxid, leaf_taxids=())


def _write_files(
    sources: Sequence[Source],
    file: IO[bytes],
    title: str,
    molecule: str,
    masks: Collection[str],
    labeller: _Labeller,
    block_size: int | None,
    extras: _Extras,
) -> int:
    keeps_case = LOWER_CASE in masks
    records = read_records(*sources, molecule=molecule, remedy=wrong_dbtype_remedy(molecule), keep_case=keeps_case)
    if labeller.taxid_map is not None:
        records = labeller.taxid_map.read_for(records)
    read_title = labeller.read_title if labeller.has_flags else read_plainly
    if not set(masks) - {LOWER_CASE}:
        return write_database(records, file, title, block_size, molecule, read_title, keeps_case, *extras)
    # The window masker must see everything before it masks anything, and a pipe can be read only once.
    unmasked = database_from_records(
        records, title, block_size, molecule=molecule, read_title=read_title, masks_lower_case=keeps_case
    )
    return copy_database(unmasked, file, title, _maskers_for(masks, unmasked), None, *extras)


def _maskers_for(names: Collection[str], database: SequenceDatabase) -> dict[str, Masker]:
    maskers: dict[str, Masker] = {}
    if "dust" in names:
        from longword.sequences.dust import DustParameters, dust_runs

        maskers["dust"] = lambda codes, starts: dust_runs(codes, starts, DustParameters())
    if "window" in names:
        from longword.sequences.window_masker import WindowMasker

        masker = WindowMasker(database.residues)
        for block in database.blocks:
            masker.count(*block.bases())
            block.release()
        maskers["window"] = masker.runs
    return maskers


def _check_masks(masks: Collection[str], molecule: str, sources: object) -> None:
    for mask in masks:
        if mask not in MASKS:
            raise OptionError(f"-mask cannot be {mask!r}; choose from {', '.join(MASKS)}")
        if molecule != DNA and mask != LOWER_CASE:
            raise OptionError(f"-mask {mask} is for DNA; give -mask lowercase for proteins, or -dbtype nucl")
        if mask == LOWER_CASE and isinstance(sources, SequenceDatabase):
            raise OptionError(
                "-mask lowercase needs the letters' case, which a database lacks; give -in the FASTA file"
            )


def _refuse_replacing_other_molecule(path: Path, molecule: str) -> None:
    """Refuse to overwrite a database of the other molecule, since BLAST+ would keep both under the one name."""
    held = None
    with contextlib.suppress(OSError):  # writing reports it, if it matters
        if path.is_file():
            with path.open("rb") as file:
                held = molecule_of(file.read(HEADER.size))
    if held is not None and held != molecule:
        raise OptionError(
            f"{path} is a {MOLECULE_NAMES[held]} database, which -dbtype {molecule} would replace; "
            f"choose another name with -out, delete that file, or rebuild it with -dbtype {held}"
        )
