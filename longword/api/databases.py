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
    file_behind,
    noting_short_queries,
    path_of,
    profile_queries,
    read_queries,
    refuse_bare_letters,
)
from longword.api.results import Results
from longword.database import reader
from longword.database.database import SequenceDatabase
from longword.database.taxonomy.taxonomy import Taxonomy
from longword.errors import DatabaseError, OptionError
from longword.options import SearchOptions, Settings, resolve
from longword.options.checks import check_range
from longword.pipeline.execution import Execution
from longword.process.limits import keeping_within, parse_size
from longword.report.context import Context
from longword.report.formats import Layout
from longword.sequences.programs import DNA, MOLECULE_NAMES, PROGRAMS, PROTEIN, Program, wrong_database_remedy
from longword.sequences.sources import Progress, Source, display_name, is_file

if TYPE_CHECKING:
    from longword.database.filters.subjects import SubjectLimits
    from longword.pipeline.subject_ranges import SubjectRanges
    from longword.search.stage_counts import StageCounts

Path = str | os.PathLike[str]
ProgramName = Literal["blastp", "blastx", "tblastn", "blastn", "psiblast"]
Molecule = Literal["prot", "nucl"]


class Database:
    """Sequences to search. `make_database`, `open_database` and `read_subjects` make one.

    It stays open across searches, and threads may share it.
    """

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
        """The name that reports give it."""
        return self._contents.title

    @property
    def dbtype(self) -> Molecule:
        """Its molecule: "prot" for proteins, "nucl" for DNA."""
        return "nucl" if self._contents.molecule == DNA else "prot"

    @property
    def letters(self) -> int:
        """The number of residues or bases in all its sequences."""
        return self._contents.residues

    def __len__(self) -> int:
        """Count the sequences."""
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
        """Search the database with each query.

        One call with many queries is far cheaper than a loop of calls, since a batch of queries shares one pass
        over the database. The search runs as the results are taken, so errors may also come while you iterate.

        Args:
            queries: A path, an open file, FASTA in a string, a `Text`, Biopython's records, or one or more
                `Profile`s. A string is a path unless it starts with ">" or has a line break.
            options: Its `task` chooses the program. The default is blastp; for profiles it is psiblast, or tblastn
                on DNA.
            parse_deflines: Read NCBI's ids in the titles of the queries, and of sequences from `read_subjects`.
            max_memory: A bound on the whole process, in bytes or as in "4G". By default, the machine's memory or
                its cgroup's.
            client: A `dask.distributed.Client` to search on. Its workers must see the database under the same path.

        Returns:
            An iterator with one `Result` for each query, in their order.

        Raises:
            OptionError: An option is invalid or does not suit the task or the profiles, `max_memory` is malformed or
                too low, `subject_loc` starts beyond a subject, or a worker has another version of Longword.
            InputError: The queries are missing, malformed or of the wrong molecule.
            DatabaseError: The database is of the wrong molecule for the task, is damaged, has changed since it was
                opened, or cannot be seen by the workers.
            LongwordError: Workers die, are lost or cannot use their disks.
        """
        source, first = _peeked(queries)
        are_profiles = isinstance(first, Profile)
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
            given = profile_queries(map(record_of, source), settings, first._path)
        else:
            with keeping_within(limit):
                given = read_queries(source, settings, reading)._replace(path=file_behind(queries))
        return self._search(given, settings, parse_deflines, execution)

    def subset(
        self,
        *,
        ids: Iterable[str] | None = None,
        taxids: Iterable[int] | None = None,
        exclude: bool = False,
        no_taxid_expansion: bool = False,
    ) -> "Database":
        """Choose some of the sequences, by either `ids` or `taxids`.

        Args:
            ids: The ids of the sequences, as for -seqidlist.
            taxids: Their taxa, as for -taxids. A taxon includes its descendants, if a taxonomy tells of them.
            exclude: Keep the other sequences instead.
            no_taxid_expansion: Leave the descendants out.

        Returns:
            A `Database` of those sequences. This one stays as it is.

        Raises:
            OptionError: Both `ids` and `taxids` are given, or neither.
            InputError: The taxonomy's files cannot be read.
            DatabaseError: No sequence is left, or the database is damaged or has changed since it was opened.
        """
        from longword.database.filters.selection import IdFilter, filtered
        from longword.database.filters.subjects import of_taxa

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
        from longword.database.filters.subjects import limit_subjects

        return self._holding(limit_subjects(self._contents, limits, self._taxonomy))

    def _holding(self, contents: SequenceDatabase) -> "Database":
        return Database(contents, self._name, self._taxonomy, self._is_subject_file, self._span)

    @cached_property
    def _ranges(self) -> "SubjectRanges | None":
        """The ranges of -subject_loc, cut at the first search so that only a subset's sequences need be long enough."""
        if self._span is None:
            return None
        from longword.pipeline.subject_ranges import SubjectRanges

        return SubjectRanges(self._contents, self._span)

    def _search(
        self,
        queries: Queries,
        settings: Settings,
        parse_deflines: bool,
        execution: Execution,
        counts: "StageCounts | None" = None,
    ) -> Results:
        """Start a search of queries that are already open.

        The command line enters here: it reads a query before it opens the database, which may be slow.
        """
        from longword.pipeline.driver import search_batches

        if queries.are_profiles:
            from longword.options.protein import for_profiles

            settings = for_profiles(settings)
        if settings.no_self_hits and self._span is not None:
            raise OptionError(
                "-no_self_hits compares whole sequences, and -subject_loc cuts the subjects; give only one"
            )
        layout, ranges = Layout(parse_deflines=parse_deflines), self._ranges
        searched, reported = (ranges.searched, ranges.reported) if ranges else (self._contents, self._contents)
        context = Context(reported, settings, self._name, self._is_subject_file, layout, self._taxonomy)
        batches = search_batches(queries.records, searched, settings, counts, execution)
        if ranges:
            batches = (ranges.move_into_whole(batch, settings.program) for batch in batches)
        return Results(noting_short_queries(batches, settings), context, queries.path)


def open_database(name: Path, *, program: ProgramName | None = None, taxdump: Path | None = None) -> Database:
    """Open a Longword or BLAST database, or a FASTA file.

    Args:
        name: Its name or path, found as -db finds it.
        program: The program that will search it. It chooses where a protein and a DNA database share the name.
        taxdump: NCBI's taxdump, a folder or an archive, for the names and descendants of taxa.

    Returns:
        The open `Database`.

    Raises:
        OptionError: `program` is unknown.
        InputError: `taxdump` does not exist.
        DatabaseError: The database is missing, damaged or of the wrong molecule for `program`.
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
    """Read sequences to search without making a database, as with -subject.

    Args:
        sequences: A path, an open file, FASTA in a string, a `Text` or Biopython's records.
        program: The program that will search them. Without it, their letters show whether they are proteins or DNA.
        taxdump: NCBI's taxdump, a folder or an archive, for the names and descendants of taxa.
        subject_loc: The first and last position to search in each sequence, from 1.

    Returns:
        A `Database` of the sequences, held in memory or in a temporary file.

    Raises:
        OptionError: `program` is unknown, or `subject_loc` is not a range.
        InputError: `taxdump` does not exist.
        DatabaseError: The sequences are missing, malformed, empty or of the wrong molecule for `program`, or the
            temporary file cannot be written.
    """
    from longword.sequences.reader import read_either, read_records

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
    """Write a database, as `longword makedb` does, and open it.

    Args:
        sequences: A path, an open file, FASTA in a string or a `Text`; a list of those; or Biopython's records.
        name: The path to write, with or without ".lwdb". A database of the same molecule there is replaced.
        dbtype: "prot" for proteins, "nucl" for DNA.
        title: The database's name in reports. By default, the names of the inputs.
        masks: The masks to store: "lowercase" and, of DNA, "dust" and "window".
        parse_seqids: Read ids as BLAST+ does. Otherwise an id is the first word of its title.
        taxid: The taxid of every sequence. By default, that of each title's `OX=`.
        taxid_map: The path of a table of ids and their taxids, in place of `taxid`.
        frames: Store the translated frames of DNA, so that tblastn need not make them.

    Returns:
        The new `Database`, open.

    Raises:
        OptionError: An argument is invalid or does not suit `dbtype`, both `taxid` and `taxid_map` are given, or
            the file would replace an input or a database of the other molecule.
        InputError: The sequences are missing, malformed, empty or not of `dbtype`, or `taxid_map` is missing or
            malformed.
        OutputError: The database, or a temporary file, cannot be written.
        DatabaseError: The written file cannot be opened.
    """
    from longword.makedb import build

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


def _peeked(queries: Any) -> tuple[Any, Any]:
    """Return the queries unconsumed, and their first record or profile, or None if they are a file or text."""
    if isinstance(queries, Profile):
        return [queries], queries
    if is_file(queries) or not isinstance(queries, Iterable) or hasattr(queries, "seq"):
        return as_source(queries), None
    rest = iter(queries)
    head = list(itertools.islice(rest, 1))
    return itertools.chain(head, rest), next(iter(head), None)


def _program_named(name: str | None) -> Program | None:
    if name is not None and name not in PROGRAMS:
        raise OptionError(f"there is no program {name!r}; use one of {', '.join(PROGRAMS)}")
    return None if name is None else PROGRAMS[name]
