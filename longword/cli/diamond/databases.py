"""`diamond makedb`, `dbinfo` and `getseq`."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from longword.cli.diamond.options import Options
from longword.database.deflines import plain_defline, reduced_id, titles_in
from longword.database.dmnd import layout
from longword.database.lookup import is_dmnd_file, reading
from longword.database.lwdb.layout import SUFFIX
from longword.database.reader import files_behind, open_by_dbtype
from longword.database.taxid_map import TaxidMap
from longword.database.taxonomy.taxdump import Taxdump
from longword.errors import DatabaseError, InputError, OptionError
from longword.files.atomic import open_output, protect
from longword.sequences.packed import Record, letters_of, split_id
from longword.sequences.programs import PROTEIN

_LEAST_COPIED = 50_000_000  # residues; a smaller database's searches would seldom win back the time of a .lwdb file
_LINE_LENGTH = 80


def named_database(options: Options) -> str:
    """Take --db. As in DIAMOND, NAME.dmnd wins over a file NAME."""
    name, appends = options.required("db"), not options.switch("no-auto-append")
    return name + layout.SUFFIX if appends and os.path.isfile(name + layout.SUFFIX) else name


def makedb(options: Options, is_verbose: bool) -> None:
    from longword.database.dmnd.writer import write_dmnd
    from longword.sequences.reader import read_records

    sources, path, threads = options.words("in") or ["-"], options.required("db"), options.number("threads", int)
    if not options.switch("no-auto-append"):
        path = path.removesuffix(layout.SUFFIX) + layout.SUFFIX
    taxonmap, nodes, names = (options.text(f"taxon{part}") for part in ("map", "nodes", "names"))
    reduces_ids, may_look_like_dna = not options.switch("no-parse-seqids"), options.switch("ignore-warnings")
    options.finish()
    protect([*sources, taxonmap, nodes, names])
    records = read_records(*sources, remedy="give proteins, or --ignore-warnings", may_look_like_dna=may_look_like_dna)
    mapper = None if taxonmap is None else _Mapper(TaxidMap(taxonmap), reduces_ids)
    tree = None if nodes is None else Taxdump(nodes, "nodes.dmp").nodes
    taxon_names = None if names is None else Taxdump(names, "names.dmp").scientific_names()
    with open_output(path, is_mapped=True) as file:
        records, taxids = (mapper.noting(records), mapper.taxids) if mapper else (records, None)
        header = write_dmnd(records, file, taxids, tree, taxon_names)
        if not header.residues:
            raise InputError(f"there are no residues in {', '.join(sources)}; give a protein FASTA file")
    if header.residues >= _LEAST_COPIED or os.path.exists(path + SUFFIX):
        from longword.makedb.build import make_database

        make_database(open_by_dbtype(path, PROTEIN, prefers_foreign=True), path, num_threads=threads)
    if is_verbose:
        click.echo(f"Wrote {click.format_filename(path)}: {header.size:,} sequences", err=True)


class _Mapper:
    """Finds the taxids of every title of each record. A long map is read only once the ids are known."""

    def __init__(self, taxid_map: TaxidMap, reduces_ids: bool) -> None:
        self._map, self._reduces_ids, self._ids = taxid_map, reduces_ids, list[list[str]]()

    def noting(self, records: Iterable[Record]) -> Iterator[Record]:
        for record in records:
            self._ids.append([split_id(title)[0] for title in titles_in(record.title)])
            yield record

    def taxids(self) -> Iterator[list[int]]:
        self._map.read_for_deflines(
            plain_defline(one) for ids in self._ids for word in ids for one in self._forms(word)
        )
        return (sorted(set(map(self._taxid_of, ids)) - {0}) for ids in self._ids)

    def _forms(self, word: str) -> list[str]:
        return [word, reduced_id(word)] if self._reduces_ids else [word]

    def _taxid_of(self, word: str) -> int:
        return next(filter(None, (self._map.taxid_of(plain_defline(one)) for one in self._forms(word))), 0)


def dbinfo(options: Options, is_verbose: bool) -> None:
    name = named_database(options)
    options.text("threads")
    options.finish()
    path = open_by_dbtype(name, PROTEIN, prefers_foreign=True).path
    if path is None or not is_dmnd_file(os.fspath(path)):
        raise DatabaseError(f"{name} is not a .dmnd file; describe it with `longword dbinfo`")
    with reading(os.fspath(path)), Path(path).open("rb") as file:
        header = layout.Header(*layout.HEADER.unpack(file.read(layout.HEADER.size)))
    facts = {
        "Database type": "Diamond database",
        "Database format version": header.version,
        "Diamond build": header.build,
        "Sequences": header.size,
        "Letters": header.residues,
    }
    click.echo("\n".join(f"{label:>23}  {value}" for label, value in facts.items()))


def getseq(options: Options, is_verbose: bool) -> None:
    name, out, numbers = named_database(options), options.text("out") or "-", options.words("seq")
    options.text("threads")
    options.finish()
    database = open_by_dbtype(name, PROTEIN, prefers_foreign=True)
    protect([name, *files_behind(database)])
    for number in numbers or ():
        if not (number.isdecimal() and 1 <= int(number) <= database.size):
            raise OptionError(f"--seq cannot be {number!r}; use numbers from 1 to {database.size}")
    ordinals = sorted({int(number) - 1 for number in numbers}) if numbers else range(database.size)
    with open_output(out) as output:
        output.writelines(database.watch.vouched(_fasta(database.record(ordinal)) for ordinal in ordinals))


def _fasta(record: Record) -> bytes:
    """Format a record with its title as it is stored, so that makedb can tell its several titles apart again."""
    letters = letters_of(record, PROTEIN)
    lines = (letters[start : start + _LINE_LENGTH] for start in range(0, len(letters), _LINE_LENGTH))
    return "\n".join([f">{record.title}", *lines, ""]).encode(errors="replace")
