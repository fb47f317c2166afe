"""A query and the subjects of its profile as A3M: upper case and dashes for its columns, lower case for insertions."""

from collections.abc import Iterator
from itertools import groupby

from longword.alignments.edit_scripts import MATCH, QUERY_GAP, run_length, run_operation
from longword.profiles.building import Inclusion
from longword.sequences.alphabet import Letters, decode


def a3m_text(title: str, inclusion: Inclusion) -> str:
    """Format the rows that a profile is built from as A3M, before any is purged."""
    database, (hsps, scripts) = inclusion.database, inclusion.hits
    lines = [f">{title}", decode(inclusion.query)]
    with database.watch:
        aligned = zip(hsps, inclusion.aligned_letters(), strict=True)
        for subject, group in groupby(aligned, lambda pair: int(pair[0]["subject"])):
            cells = [""] * len(inclusion.query)
            for hsp, letters in group:
                script = scripts[hsp["script_start"] :][: hsp["script_length"]].tolist()
                for column, cell in enumerate(_cells(script, letters), int(hsp["query_start"])):
                    cells[column] = cells[column] or cell
            lines += [f">{database.title_of(subject)}", "".join(cell or "-" for cell in cells)]
    return "".join(f"{line}\n" for line in map(_one_line, lines))


def _cells(script: list[int], letters: Letters) -> Iterator[str]:
    """Yield a cell for each query letter, led by any insertion. An inserted stop is x, as it has no lower case."""
    text, inserted = decode(letters), ""
    for run in script:
        length, operation = run_length(run), run_operation(run)
        if operation == QUERY_GAP:
            inserted, text = text[:length].lower().replace("*", "x"), text[length:]
            continue
        cells, text = (text[:length], text[length:]) if operation == MATCH else ("-" * length, text)
        yield inserted + cells[0]
        yield from cells[1:]
        inserted = ""


def _one_line(text: str) -> str:
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)
