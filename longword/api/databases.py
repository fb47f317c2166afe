"""Making, opening and searching a database."""

import itertools
import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from longword.api.profiles import Profile, record_of
from longword.api.queries import (
    Queries,
    as_source,
    noting_short_queries,
    path_of,
    profile_queries,
    read_queries,
    refuse_bare_letters,
)
from longword.api.results import Results
from longword.database import reader
from longword.database.database import SequenceDatabase
from longword.errors import DatabaseError, OptionError
from longword.memory import parse_size
from longword.options import SearchOptions, Settings, resolve
from longword.options.checks import check_range
from longword.pipeline.execution import Execution
from longword.report.context import Context
from longword.report.layout import Layout
from longword.sequences.programs import DNA, MOLECULE_NAMES, PROGRAMS, PROTEIN, Program, wrong_database_remedy
from longword.sequences.sources import Progress, Source, display_name, is_file
from longword.taxonomy import Taxonomy

if TYPE_CHECKING:
    from longword.database.subjects import SubjectLimits
    from longword.search.stage_counts import StageCounts
    from longword.search.subject_ranges import SubjectRanges

Path = str | os.PathLike[str]
ProgramName = Literal["blastp", "blastx", "tblastn", "blastn", "psiblast"]
Molecule = Literal["prot", "nucl"]


class Database:
    """What `make_database`, `open_database` and `read_subjects` return. Threads may share one."""

    def __init__(
        self,
        contents: SequenceDatabase,
        name: str,
        taxonomy: Taxonomy,
        is_subject_file: bool = False,
        span: tuple[int, int] | None = None,
    ) -> None:
        self._contents, self._name, self._taxonomy, self._is_subject_file = contents, name, taxonomy, is_subject_file
        self._span = span  # of -subject_loc, zero-based and half-open

    @property
    def title(self) -> str:
        return self._contents.title

    @property
    def dbtype(self) -> Molecule:
        return "nucl" if self._contents.molecule == DNA else "prot"

    @property
    def letters(self) -> int:
        """Residues or bases in all."""
        return self._contents.residues

    def __len__(self) -> int:
        return self._contents.size

    def __repr__(self) -> str:
        return f"<longword.Database {self._name!r}: {len(self):,} {MOLECULE_NAMES[self.dbtype]} sequences>"

    def search(
        self,
        queries: "Source | Profile | Iterable[Profile]",
        options: SearchOptions | None = None,
        *,
        parse_deflines: bool = False,
        max_memory: int | str | None = None,
        client: Any = None,
    ) -> Results:
        """One result for each query, in their order. `options.task` chooses the program; the default is blastp.

        `queries` is a path, FASTA in a string, a `Text`, an open file, Biopython's records, or profiles. For those, the
        default is psiblast, or tblastn on DNA.
        `max_memory` bounds the whole process, in bytes or as in "4G". `client` is a `dask.distributed.Client`.
        """
        source, are_profiles = _peeked(queries)
        options = options or SearchOptions()
        if are_profiles and options.task == SearchOptions.task:
            options = replace(options, task="tblastn" if self.dbtype == DNA else "psiblast")
        settings = resolve(options)
        wanted = settings.program.subject_molecule
        if wanted != self.dbtype:
            tasks = "tblastn, megablast or blastn" if self.dbtype == DNA else "blastp or blastx"
            raise DatabaseError(
                f"{self._name} is a {MOLECULE_NAMES[self.dbtype]} database, but {settings.program} searches a "
                f"{MOLECULE_NAMES[wanted]} one; set the task of SearchOptions to {tasks}"
            )
        refuse_bare_letters(source)
        reading = Progress()
        limit = None if max_memory is None else parse_size(max_memory)
        execution = Execution(max_memory=limit, client=client, reading=reading)
        if are_profiles:
            return self._search(profile_queries(map(record_of, source), settings), settings, parse_deflines, execution)
        return self._search(read_queries(source, settings, reading), settings, parse_deflines, execution)

    def subset(
        self,
        *,
        ids: Iterable[str] | None = None,
        taxids: Iterable[int] | None = None,
        exclude: bool = False,
        no_taxid_expansion: bool = False,
    ) -> "Database":
        """The sequences that have one of these ids, or of these taxa; with `exclude`, the others.

        A taxon includes its descendants, unless `no_taxid_expansion`.
        """
        from longword.database.selection import IdFilter, filtered
        from longword.database.subjects import of_taxa

        with self._contents.watch:
            if ids is not None and taxids is None:
                contents = filtered(
                    self._contents, IdFilter([ids] if isinstance(ids, str) else [*ids], negative=exclude)
                )
            elif taxids is not None and ids is None:
                taxonomy = None if no_taxid_expansion else self._taxonomy
                contents = of_taxa(self._contents, [*map(int, taxids)], taxonomy, negative=exclude)
            else:
                raise OptionError("a subset is chosen by ids or by taxids; give one of the two")
        if not contents.residues:
            raise DatabaseError(
                f"the subset leaves no sequence of {self._name}; check the ids, or the taxids and their descendants"
            )
        return self._holding(contents)

    def _limited(self, limits: "SubjectLimits") -> "Database":
        from longword.database.subjects import limit_subjects

        return self._holding(limit_subjects(self._contents, limits, self._taxonomy))

    def _holding(self, contents: SequenceDatabase) -> "Database":
        return Database(contents, self._name, self._taxonomy, self._is_subject_file, self._span)

    @cached_property
    def _ranges(self) -> "SubjectRanges | None":
        """Cut at the first search, so that only a subset's own sequences need to be long enough."""
        if self._span is None:
            return None
        from longword.search.subject_ranges import SubjectRanges

        return SubjectRanges(self._contents, self._span)

    def _search(
        self,
        queries: Queries,
        settings: Settings,
        parse_deflines: bool,
        execution: Execution,
        counts: "StageCounts | None" = None,
    ) -> Results:
        """The command line enters here: it reads a query before it opens the database, which may be slow."""
        from longword.pipeline.driver import search_batches

        if queries.are_profiles:
            from longword.options.protein import for_profiles

            settings = for_profiles(settings)
        layout, ranges = Layout(parse_deflines=parse_deflines), self._ranges
        searched, reported = (ranges.searched, ranges.reported) if ranges else (self._contents, self._contents)
        context = Context(reported, settings, self._name, self._is_subject_file, layout, self._taxonomy)
        batches = search_batches(queries.records, searched, settings, counts, execution)
        if ranges:
            batches = (ranges.move_into_whole(batch, settings.program) for batch in batches)
        return Results(noting_short_queries(batches, settings), context, queries.path)


def open_database(name: Path, *, program: ProgramName | None = None, taxdump: Path | None = None) -> Database:
    """A Longword or BLAST database, or a FASTA file, found as -db finds it.

    `program` chooses where a protein and a DNA database share the name. `taxdump` is NCBI's, as for -taxdump.
    """
    chosen, taxonomy = _program_named(program), Taxonomy(taxdump)
    return Database(reader.open_database(name, chosen), os.fspath(name), taxonomy)


def read_subjects(
    sequences: Source,
    *,
    program: ProgramName | None = None,
    taxdump: Path | None = None,
    subject_loc: tuple[int, int] | None = None,
) -> Database:
    """Sequences to search without making a database, as with -subject.

    Without a `program`, their letters show whether they are proteins or DNA.
    `subject_loc` is the first and last position to search in each, from 1.
    """
    from longword.sequences.fasta import read_either, read_records

    chosen, span = _program_named(program), None
    if subject_loc is not None:
        check_range("subject_loc", subject_loc)
        span = int(subject_loc[0]) - 1, int(subject_loc[1])
    source, taxonomy = as_source(sequences), Taxonomy(taxdump)
    if chosen is not None and (path := path_of(source)) is not None:
        return Database(reader.database_from_fasta(path, chosen), path, taxonomy, is_subject_file=True, span=span)
    if chosen is None:
        molecule, records = read_either(source, error=DatabaseError, keep_case=True)
    else:
        molecule, remedy = chosen.subject_molecule, wrong_database_remedy(chosen)
        records = read_records(source, molecule=molecule, error=DatabaseError, remedy=remedy, keep_case=True)
    name = display_name(source)
    contents = reader.database_of_subjects(records, name, molecule)
    if not contents.residues:
        raise DatabaseError(f"there are no residues in {name}; give at least one sequence")
    return Database(contents, name, taxonomy, is_subject_file=True, span=span)


def make_database(
    sequences: "Source | Iterable[Source]",
    name: Path,
    *,
    dbtype: Molecule = "prot",
    title: str | None = None,
    masks: Collection[str] = (),
    parse_seqids: bool = False,
    taxid: int | None = None,
    taxid_map: Path | None = None,
    frames: bool = False,
) -> Database:
    """Write `name`.lwdb, as `longword makedb` does, and open it. `sequences` may also be a list of files."""
    from longword.database import build

    if dbtype not in (PROTEIN, DNA):
        raise OptionError(f"dbtype cannot be {dbtype!r}; use prot or nucl")
    is_list = isinstance(sequences, list | tuple) and all(map(is_file, sequences))
    path = build.make_database(
        [as_source(source) for source in (sequences if is_list else [sequences])],  # type: ignore[arg-type, union-attr]
        name,
        title=title,
        molecule=dbtype,
        masks=[masks] if isinstance(masks, str) else masks,
        parse_seqids=parse_seqids,
        taxid=taxid,
        taxid_map=taxid_map,
        frames=frames or None,
    )
    return Database(reader.open_database(path, None), os.fspath(name), Taxonomy())


def _peeked(queries: Any) -> tuple[Any, bool]:
    """The same source, and whether it holds profiles."""
    if isinstance(queries, Profile):
        return [queries], True
    if is_file(queries) or not isinstance(queries, Iterable) or hasattr(queries, "seq"):
        return as_source(queries), False
    rest = iter(queries)
    head = list(itertools.islice(rest, 1))
    return itertools.chain(head, rest), any(isinstance(first, Profile) for first in head)


def _program_named(name: str | None) -> Program | None:
    if name is not None and name not in PROGRAMS:
        raise OptionError(f"there is no program {name!r}; use one of {', '.join(PROGRAMS)}")
    return None if name is None else PROGRAMS[name]
