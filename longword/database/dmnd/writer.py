"""Writes a `.dmnd` file that DIAMOND can search."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from typing import IO

import numpy as np
import xxhash

from longword.database.dmnd.layout import AMINO_ACIDS, BUILD, DELIMITER, HEADER, MAGIC, RECORD, REST, VERSIONS, Header
from longword.database.dmnd.taxid_lists import encode_taxids
from longword.database.taxon_tree import Nodes
from longword.sequences.alphabet import UNKNOWN
from longword.sequences.packed import Record

_THEIR_CODES = bytes(code if code < AMINO_ACIDS else UNKNOWN for code in range(256))


def write_dmnd(
    records: Iterable[Record],
    file: IO[bytes],
    taxids: Callable[[], Iterable[Sequence[int]]] | None = None,
    nodes: Nodes | None = None,
    names: Iterable[tuple[int, str]] | None = None,
) -> Header:
    """Write a whole database. `taxids` lists each record's, once all are read; `names` ascend by taxid."""
    positions, lengths, digest = array("q", [HEADER.size]), array("I"), xxhash.xxh3_128()
    file.write(bytes(HEADER.size))
    for record in records:
        title = record.title.replace("\0", " ").encode(errors="replace")
        text = b"%c%b%c%b\0" % (DELIMITER, record.letters.tobytes().translate(_THEIR_CODES), DELIMITER, title)
        file.write(text)
        digest.update(text)
        positions.append(positions[-1] + len(text))
        lengths.append(len(record.letters))
    table = np.zeros(len(positions), RECORD)
    table["position"], table["length"][:-1] = positions, lengths
    file.write(table.data)
    header = Header(
        MAGIC, BUILD, VERSIONS[-1], len(lengths), sum(lengths), positions[-1], REST, digest.digest(), 0, 0, 0, 0
    )
    if taxids is not None:
        start = file.tell()
        file.writelines(map(encode_taxids, taxids()))
        header = header._replace(taxid_lists=start, taxid_bytes=file.tell() - start)
    if nodes is not None:
        header = header._replace(nodes=file.tell())
        _write_nodes(nodes, file)
    if names is not None:
        header = header._replace(names=file.tell())
        _write_names(list(names), file)
    file.seek(0)
    file.write(HEADER.pack(*header))
    return header


def _write_nodes(nodes: Nodes, file: IO[bytes]) -> None:
    count = int(nodes.taxids[-1]) + 1
    parents, ranks = np.zeros(count, "<i4"), np.zeros(count, np.uint8)
    parents[nodes.taxids], ranks[nodes.taxids] = nodes.taxids[nodes.parents], nodes.ranks
    file.writelines([count.to_bytes(4, "little"), parents.data, ranks.data])


def _write_names(names: list[tuple[int, str]], file: IO[bytes]) -> None:
    file.write((names[-1][0] + 1 if names else 0).to_bytes(4, "little"))
    written = 0
    for taxid, name in names:
        file.writelines([bytes(taxid - written), name.replace("\0", " ").encode(), b"\0"])
        written = taxid + 1
