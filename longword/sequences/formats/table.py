"""Tables with a column of sequences."""

import itertools
import logging
import re
from collections.abc import Iterable
from statistics import mean

from longword.sequences.entries import Entries, Origin, Piece
from longword.sequences.formats import untitled
from longword.sequences.notices import notice_in
from longword.sequences.table_reader import MISSING, Table, heading_words, texts_of
from longword.sequences.text import numbered_lines

log = logging.getLogger("longword")

# Capitals, eight amino acids in lower case, too many letters for a word, or bases.
_SEQUENCE = re.compile(
    r"[*.\s-]*[A-Z][A-Z*.\s-]*|(?:[a-z]*[A-Z]){4}[A-Za-z]*|[ac-ik-np-tv-y*.-]{8,}|[A-Za-z*.-]{25,}"
    r"|(?i:[ACGTUN][ACGTUNRYKMSWBDHV]{9,}|[\s.-]*[ACGTUN][ACGTUN\s.-]*)"
)
_WORDS = re.compile(r"[A-Z]?[a-z][a-z0-9. ]{,24}")
# The words of headings, the most telling first. Those from rank _NAMES_TOO as often head names.
_SEQUENCE_WORDS = (
    "sequence sequences seq seqs sseq qseq aaseq ntseq".split(),
    "peptide peptides epitope epitopes amino translation oligo primer probe".split(),
    "protein aa nt dna rna cdna cds nucleotide nucleotides".split(),
)
_NAMES_TOO = 2
_ID_WORDS = ("id", "seqid", "accession", "entry", "identifier", "header", "name", "tag")
_DESCRIPTION_WORDS = ("description", "desc", "product", "title", "definition", "annotation")
_HEADINGS = frozenset(itertools.chain(*_SEQUENCE_WORDS, _ID_WORDS, _DESCRIPTION_WORDS)) - {"tag"}
_REMEDY = "keep one column of ids and one of sequences, under a header such as id,sequence"


def parse(comments: bytes, head: list[bytes], runs: Iterable[bytes], line: int, origin: Origin) -> Entries | None:
    """Read a text without titles, or return None if `head`, its first lines, is not that of a table.

    `runs` start on `line`, below `comments`. These may be rows: an id may be #1, and a first cell empty.
    """
    above = [
        (number, text.decode())
        for number, text in enumerate(comments.splitlines(), 1)
        if not text.lstrip().startswith(b";") or (head and text.count(b";") == head[0].count(b";"))
    ]
    judged = above + [(number, text.decode()) for number, text in enumerate(head, line)]
    if not (texts := texts_of(judged)):
        if re.search(rb"(?m)^#\S*[\t,;]\"?[A-Z]{7}", comments):
            raise origin.error(f"{origin.name} has only comments, which may be rows; remove the '#' before each id")
        return None
    has_marks = any(mark in texts[0] or 2 * sum(mark in text for text in texts) >= len(texts) for mark in ";,")
    if not has_marks and untitled.is_in_blocks(texts):  # of which one may spell a heading
        return None
    lines = itertools.chain(above, ((number, text.decode()) for number, text in numbered_lines(runs, line, origin)))
    table = Table(judged, lines, _sequence_heading, _is_sequence)
    is_headed = table.header and len(table.header) + len(table.sample) > 1  # a lone word is a peptide
    if len(table.header) == 1 and " " in table.header[0] and untitled.is_wrapped([row.text for row in table.sample]):
        raise origin.error(f"{origin.name} starts with {table.header[0]!r}, which may be a title; {untitled.AS_LIST}")
    if not has_marks and not is_headed and untitled.is_bare(texts, origin):
        return None

    names = [row.cells[0] for row in table.sample[:2]]
    if not table.header and len(names) == 2 and not names[0] and _is_sequence(names[1]):
        table.take_header(table.sample[0])  # as in DADA2's table, sequences name the rows
    table.skip_unknown_header(origin.name)
    if len(table.header) == 1 and untitled.is_in_blocks([row.text for row in table.sample]):
        table.delimiter = "\t"  # the spaces are within the sequences of a list
    if not table.header and table.delimiter == " " and not any(map(table.has_data, table.sample)):
        return None
    column = _sequence_column(table, origin)
    if table.delimiter == " " and table.width > 1 and not _is_evenly_spaced(table, column):
        raise origin.error(f"{origin.name} is neither one sequence nor a table with even rows; {untitled.AS_LIST}")
    if not table.header and all(map(untitled.PLAIN.fullmatch, texts)):
        message = "%s is read as a table of ids and sequences; if it is one sequence, put a '>' line above it"
        log.warning(message, origin.name)
    return _records(table, column, origin)


def _is_evenly_spaced(table: Table, column: int) -> bool:
    """Tell whether spaces part the cells, and stand in no name or sequence."""
    if any(len(row.cells) != (len(table.header) or table.width) for row in table.sample):
        return False
    if table.header or table.width == 2:
        return True
    return column == table.width - 1 and not any(map(_is_sequence, table.sample[0].cells[1:-1]))


def _records(table: Table, column: int, origin: Origin) -> Entries:
    width = len(table.header) or max(len(row.cells) for row in table.sample)
    titles = _title_columns(table.header, column, width)
    is_upper = 2 * sum(row.cell(column).isupper() for row in table.sample) >= len(table.sample)
    number = 0
    for row in table:
        letters, fault = row.cell(column), None
        if table.is_comment(row):
            if len(row.cells) != width or letters.isupper() != is_upper or not _is_sequence(letters):
                continue
            fault = "this may be a comment or a row; remove the line, or its '#'"
        elif len(row.cells) <= column or any(row.cells[width:]):
            fault = "the row of this table does not have the cells of the others; give each sequence one whole row"
        elif letters.lower() in MISSING:
            letters = ""
        elif _is_heading(letters, row.cells):
            fault = "this seems the header of another table, with other headings; give one table"
        elif is_upper and _WORDS.fullmatch(letters) and not _is_sequence(letters):
            fault = f"{letters!r} seems a word or a heading, not a sequence; remove the row, or put it in capitals"
        if fault:
            raise origin.refusal(number + 1, "", row.line, fault)
        title = " ".join(map(row.cell, titles)).replace("\n", " ").strip().removeprefix(">")
        if title or row.cell(column):  # else it is a row of units or of notes
            number += 1
            yield Piece(title, letters.encode(), row.line)


def _title_columns(header: list[str], sequences: int, width: int) -> list[int]:
    if header[:1] == [""] and sequences == 0:  # then the other columns are samples
        return []
    others = [column for column in range(width) if column != sequences]
    headed = [column for column in others if header and header[column]]
    ids, descriptions = (
        [column for name in names for column in headed if name in heading_words(header[column])][:1]
        for names in (_ID_WORDS, _DESCRIPTION_WORDS)
    )
    return list(dict.fromkeys((ids or headed or others)[:1] + descriptions))


def _sequence_column(table: Table, origin: Origin) -> int:
    """Return the column with the most telling heading, or else the only one with letters that are no names."""
    letters = {}
    for column, cells in enumerate(itertools.zip_longest(*(row.cells for row in table.sample), fillvalue="")):
        filled = [cell for cell in cells if cell.lower() not in MISSING and not _is_notice(cell)]
        if (fitting := list(filter(_is_sequence, filled))) and 2 * len(fitting) >= len(filled):
            letters[column] = fitting
    ranks, headings = _ranks(table.header), dict(enumerate(map(str.lower, table.header)))
    best = min([_NAMES_TOO - 1, *(ranks[column] for column in letters if column in ranks)])
    unnamed = [column for column in letters if headings.get(column) not in _ID_WORDS + _DESCRIPTION_WORDS]
    longer = [column for column in unnamed if mean(map(len, letters[column])) >= untitled.LONGER_THAN_SYMBOLS]
    long = [column for column in longer if mean(map(len, letters[column])) >= untitled.LONGER_THAN_NAMES]
    sure = _SEQUENCE_WORDS[0] if long else _SEQUENCE_WORDS[0] + _SEQUENCE_WORDS[1]
    candidates = (
        [column for column in letters if column in ranks and (ranks[column] == best or column in long)]
        or [column for column in ranks if headings[column] in sure]  # the encoder will point out what is wrong there
        or [column for column in longer if column in long or untitled.SPELLED.fullmatch("".join(letters[column]))]
        or longer
        or unnamed
    )
    if len(candidates) == 1:
        return candidates[0]
    listed = " and ".join(str(column + 1) for column in candidates[:2])
    fault = f"in which columns {listed} could both be" if candidates else "with no column that is clearly of"
    raise origin.error(f"{origin.name} is a table {fault} sequences; {_REMEDY}")


def _sequence_heading(cells: list[str]) -> int | None:
    """Find the heading of the sequences. `Probe` or `PEPTIDE` is none beside a sequence or an id."""
    ranks = _ranks(cells)
    if len(cells) == 1:  # R heads a vector with x; "my sequence" is a title that lacks its '>'
        is_known = set(heading_words(cells[0])) <= {*_HEADINGS, "acid", "acids", "list", "stripped"}
        return 0 if cells == ["x"] or (ranks and is_known and cells != ["PEPTIDE"]) else None
    others = [cell for column, cell in enumerate(cells) if column not in ranks and " " not in cell]
    has_id = 0 not in ranks and re.search("[0-9]", cells[0])
    if not ranks or has_id or any(len(cell) >= 25 and _is_sequence(cell) for cell in others):
        return None
    column = min(ranks, key=ranks.__getitem__)
    if cells[column].lower() in _SEQUENCE_WORDS[0] or _is_heading("PEPTIDE", cells):
        return column
    return None if cells[column] == "PEPTIDE" or any(map(untitled.SPELLED.fullmatch, others)) else column


def _ranks(cells: list[str]) -> dict[int, int]:
    """Tell how surely each heading means sequences, 0 being the surest. `seqA`, `dnaK` and `seq_id` do not."""
    ranks = {}
    for column, cell in enumerate(cells):
        words = set(heading_words(cell))
        rank = next((rank for rank, known in enumerate(_SEQUENCE_WORDS) if words.intersection(known)), None)
        is_name = re.search("[01246-9]|[a-z][ _]?[A-Z]$", cell) or words & {"length", "len", "names", *_ID_WORDS}
        if (
            rank is not None
            and not is_name
            and (rank < _NAMES_TOO or len(words) == 1 or not cell.isalpha())
            and not _is_notice(cell)
        ):
            ranks[column] = rank
    return ranks


def _is_heading(cell: str, row: Iterable[str] = ()) -> bool:
    """Tell whether a cell is a heading's word. PEPTIDE, or a short word in capitals, needs a second in its `row`."""
    may_be_peptide = cell.isupper() and (len(cell) <= 5 or cell == "PEPTIDE")
    return cell.lower() in _HEADINGS and (not may_be_peptide or sum(each.lower() in _HEADINGS for each in row) > 1)


def _is_notice(cell: str) -> bool:
    return bool(notice_in(Piece("", cell.encode(), None)))


def _is_sequence(cell: str) -> bool:
    return bool(_SEQUENCE.fullmatch(cell[:1000]) or _is_notice(cell)) and not _is_heading(cell)
