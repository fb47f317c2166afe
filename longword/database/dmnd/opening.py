"""A `.dmnd` file as a `SequenceDatabase`."""

from pathlib import Path

from longword.database.block import Part
from longword.database.database import SequenceDatabase, blocks_of
from longword.database.dmnd.layout import HEADER, MAGIC, RECORD, REST, VERSIONS, Header, damaged
from longword.database.dmnd.records import DmndRecords
from longword.database.dmnd.taxa import DmndTaxa
from longword.database.lwdb.layout import block_size_for
from longword.database.source import Storage
from longword.errors import DatabaseError
from longword.sequences.alphabet import PADDING
from longword.sequences.programs import PROTEIN

_LEAST_REST = 40  # before there were names of taxa


def read_dmnd(storage: Storage, path: Path, block_size: int | None = None) -> SequenceDatabase:
    header = read_header(storage)
    records = DmndRecords(storage, header)
    if not records.residues:
        raise DatabaseError(f"the DIAMOND database {storage.name} has no sequences; build it again")
    spans = records.spans(range(records.size), block_size_for(PROTEIN, block_size) - 2 * PADDING)
    return SequenceDatabase(
        blocks_of(Part(records, span) for span in spans),
        PROTEIN,
        path.name,
        residues=records.residues,
        longest=records.longest,
        take_fingerprint=records.fingerprint,
        format=f"DIAMOND {header.version}",
        path=path,
        stem=path,
        files=(path,),
        taxa=DmndTaxa(storage, header) if header.nodes or header.names else None,
    )


def read_header(storage: Storage) -> Header:
    """Read the header, and check that the file is long enough for the parts that it names."""
    data, name = storage.data, storage.name
    start = data[: HEADER.size].tobytes()
    if not MAGIC.startswith(start[: len(MAGIC)]):
        raise damaged(name, "it does not start as one does")
    if len(start) < HEADER.size:
        raise damaged(name, "it is truncated")
    header = Header(*HEADER.unpack(start))
    if header.version not in VERSIONS:
        raise DatabaseError(
            f"{name} is in version {header.version} of DIAMOND's format, and only {' and '.join(map(str, VERSIONS))} "
            "can be read; build it again from its FASTA file"
        )
    if header.rest < _LEAST_REST:
        raise damaged(name, "its header is inconsistent")
    header = header._replace(names=header.names * (header.rest >= REST))
    ends = header.table + RECORD.itemsize * (header.size + 1), header.taxid_lists + header.taxid_bytes
    if max(*ends, header.nodes + 4, header.names + 4) > len(data):
        raise damaged(name, "it is truncated")
    return header
