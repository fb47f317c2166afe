"""Where databases are looked for: by name, in the folders that the environment and BLAST+'s `.ncbirc` give."""

import contextlib
import logging
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from longword.database.dmnd import layout as dmnd
from longword.database.lwdb import layout
from longword.errors import DatabaseError
from longword.sequences.programs import DNA, PROTEIN

log = logging.getLogger("longword")

BLAST_PREFIXES = {PROTEIN: ".p", DNA: ".n"}  # of the suffixes of a BLAST database's files
_SLACK = 2  # seconds; copying a folder can put its files out of order by so much
_BLAST_FILE = re.compile(r"(.+)\.([pn])(?:al|in|sq|hr|db)", re.DOTALL)
_SECTION = re.compile(r"\[\s*(.*?)\s*\]")


class DatabaseLocation(NamedTuple):
    """A `.lwdb` file, whose molecule is None if its header is damaged, a `.dmnd` file, or a BLAST database's stem."""

    path: str
    molecule: str | None
    is_blast: bool
    name: str = ""  # by which it was sought
    is_dmnd: bool = False

    @property
    def is_foreign(self) -> bool:
        return self.is_blast or self.is_dmnd


def find_databases(text: str, molecule: str | None, *, prefers_foreign: bool = False) -> list[DatabaseLocation]:
    """Find the databases that `-db text` names; none if it is a file to be read as FASTA.

    A database of the other molecule is returned only where there is none of `molecule`.
    """
    if found := _find(text, molecule, prefers_foreign):
        return [found]
    if os.path.exists(text) and not os.path.isdir(text):
        return []
    members = {name: _find(name, molecule, prefers_foreign) for name in split_names(text)}
    if not any(members.values()):
        raise missing(text)
    for name, member in members.items():
        if member is None:
            raise missing(name, is_member=True)
    return list({os.path.realpath(one.path): one for one in members.values() if one}.values())


def _find(name: str, molecule: str | None, prefers_foreign: bool) -> DatabaseLocation | None:
    is_file = os.path.exists(name) and not os.path.isdir(name)  # then BLASTDB must not hide it
    other = copy = None
    for stem in (os.path.join(folder, name) for folder in ([""] if is_file else search_path())):
        candidates = sorted(_candidates(stem), key=lambda one: one.is_foreign != prefers_foreign)
        fitting = [one for one in candidates if molecule is None or one.molecule in (molecule, None)]
        if len(fitting) > 1 and fitting[0].is_blast and fitting[1].is_blast:
            raise DatabaseError(f"{stem} names both a protein and a DNA database; give -dbtype prot or -dbtype nucl")
        if fitting and (fitting[0].is_foreign or not prefers_foreign):
            return fitting[0]._replace(name=name)
        copy, other = copy or next(iter(fitting), None), other or next(iter(candidates), None)
    if copy or other or is_file or name.endswith(dmnd.SUFFIX):
        return copy or other
    return _find(name + dmnd.SUFFIX, molecule, prefers_foreign)


def blast_file(stem: str, molecule: str) -> str | None:
    """Find the alias or index file that makes `stem` a BLAST database, or return None."""
    return next(filter(os.path.isfile, (stem + BLAST_PREFIXES[molecule] + kind for kind in ("al", "in"))), None)


@contextlib.contextmanager
def reading(path: str) -> Iterator[None]:
    """Turn an OSError in reading a database's file into a DatabaseError."""
    try:
        yield
    except OSError as failure:
        raise DatabaseError(
            f"cannot open the database {path}: {failure.strerror or failure}; check its permissions and memory limits"
        ) from failure


def names_database(name: str) -> bool:
    return any(_candidates(os.path.join(folder, name + end)) for folder in search_path() for end in ("", dmnd.SUFFIX))


def is_dmnd_file(path: str) -> bool:
    return any(found.is_dmnd for found in _candidates(path))


def is_database_file(path: str) -> bool:
    """Tell whether the file itself is a database or a part of one, whatever lies beside it."""
    return any((found.path == path) != found.is_blast for found in _candidates(path))


def _candidates(stem: str) -> list[DatabaseLocation]:
    found = []
    for path in filter(os.path.isfile, (stem + layout.SUFFIX, stem)):
        with reading(path), open(path, "rb") as file:
            start = file.read(layout.HEADER.size)
        if path.endswith(layout.SUFFIX) or start.startswith(layout.MAGIC):
            found.append(DatabaseLocation(path, layout.molecule_of(start), False))
        elif path.endswith(dmnd.SUFFIX) or start.startswith(dmnd.MAGIC):
            found.append(DatabaseLocation(path, PROTEIN, False, is_dmnd=True))
    found += [DatabaseLocation(stem, molecule, True) for molecule in BLAST_PREFIXES if blast_file(stem, molecule)]
    if not found and os.path.isfile(stem) and (part := _BLAST_FILE.fullmatch(stem)):
        molecule = PROTEIN if part[2] == "p" else DNA
        if blast_file(part[1], molecule):
            found.append(DatabaseLocation(part[1], molecule, True))
    return found


def warn_if_older_than_fasta(found: DatabaseLocation) -> None:
    """Warn if a BLAST database is older than the FASTA file of its name. It keeps no other record of its source."""
    fasta, index = found.path, found.molecule and blast_file(found.path, found.molecule)
    if index and os.path.isfile(fasta) and os.path.getmtime(fasta) > os.path.getmtime(index) + _SLACK:
        log.warning("searching %s, which is older than %s; run makeblastdb to update it", index, fasta)


def missing(name: str, *, is_member: bool = False) -> DatabaseError:
    """Make the error for a database that was not found, with the likeliest remedy."""
    if is_member and os.path.isfile(name):
        return DatabaseError(f"{name} is a file, but a database is needed here; build one with longword makedb")
    if any(os.path.isfile(f"{name}.00{prefix}in") for prefix in BLAST_PREFIXES.values()):
        return DatabaseError(f"the BLAST database {name} has volumes but no alias file; copy its .pal or .nal file too")
    files = (
        name
        if name.endswith((layout.SUFFIX, dmnd.SUFFIX))
        else f"{name}{layout.SUFFIX}, BLAST database or FASTA file {name}"
    )
    return DatabaseError(f"there is no database {files}; check the path and BLASTDB, or build it with longword makedb")


def search_path() -> list[str]:
    """List where BLAST+ seeks databases: the working folder (as ""), then those of the environment and `.ncbirc`."""
    return list(dict.fromkeys(["", *_database_folders()]))


def on_search_path(name: str) -> str:
    """Find the file of a list that a flag names. Return `name` itself if that exists, or if the list is nowhere."""
    paths = (os.path.join(folder, name) for folder in search_path())
    return name if name == "-" or os.path.exists(name) else next(filter(os.path.isfile, paths), name)


def split_names(text: str) -> list[str]:
    """Split BLAST+'s list of names, which has spaces between them and double quotes around a name with spaces."""
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]+)"|(\S+)', text)]


def _database_folders() -> list[str]:
    """List the folders of the variable BLASTDB, then those of the setting BLASTDB in the section [BLAST]."""
    settings = (os.environ.get("NCBI_CONFIG__BLAST__BLASTDB"), *map(_setting_in, configuration_files()))
    configured = next((setting for setting in settings if setting is not None), "")
    return [*os.environ.get("BLASTDB", "").split(os.pathsep), *configured.split(os.pathsep)]


def configuration_files() -> list[str]:
    """List the configuration files in force, the strongest first. Only the first `.ncbirc` that exists counts."""
    folders = [] if "NCBI_DONT_USE_NCBIRC" in os.environ else _configuration_folders()
    found = next(filter(os.path.isfile, (os.path.join(folder, ".ncbirc") for folder in folders)), None)
    return [path for path in (os.environ.get("NCBI_CONFIG_OVERRIDES"), found) if path]


def _configuration_folders() -> list[str]:
    """List where `.ncbirc` is sought. NCBI_CONFIG_PATH replaces the usual folders; an empty entry stands for them."""
    local = [] if "NCBI_DONT_USE_LOCAL_CONFIG" in os.environ else [os.curdir, os.path.expanduser("~")]
    usual = [*local, *filter(None, [os.environ.get("NCBI")]), "/etc"]
    if (path := os.environ.get("NCBI_CONFIG_PATH")) is None:
        return usual
    return [folder for entry in re.split("[:;]", path) if path for folder in ([entry] if entry else usual)]


def _setting_in(path: str) -> str | None:
    try:
        with open(path, encoding="utf-8-sig", errors="surrogateescape") as file:
            lines = re.sub(r"\\\n\s*", "", file.read()).split("\n")
    except OSError:
        return None
    section, setting = "", None
    for line in map(str.strip, lines):
        name, _, value = line.partition("=")
        if heading := _SECTION.match(line):
            section = heading[1]
        elif (section.upper(), name.strip().upper()) == ("BLAST", "BLASTDB"):
            setting = re.sub(r"\\(.)", r"\1", value.strip().strip('"'))
    return setting
