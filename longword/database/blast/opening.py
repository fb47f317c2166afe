"""A BLAST database as a `SequenceDatabase`."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from longword.database.blast.aliases import Resolver, Share, alias_totals, united
from longword.database.database import Part, SequenceDatabase, Totals, blocks_of, fingerprint_of
from longword.database.lookup import blast_file
from longword.database.lwdb import layout
from longword.errors import DatabaseError


def open_blast(stems: Sequence[str], molecule: str, block_size: int | None = None) -> SequenceDatabase:
    """One database, or the union of several."""
    resolver = Resolver(molecule)
    members = [resolver.resolve(stem) for stem in dict.fromkeys(stems)]
    shares = united([share for member in members for share in member.shares])
    volumes = [share.volume for share in shares]
    totals = [_totals(share) for share in shares]
    marks = [
        share.volume.fingerprint().encode() + (b"" if share.keep is None else share.keep.tobytes()) for share in shares
    ]
    if not any(residues for residues, _ in totals):
        raise DatabaseError(f"the BLAST database {' '.join(stems)} has no sequences; check its alias file and lists")
    blocks = blocks_of(part for share in shares for part in _parts(share, layout.block_size_for(molecule, block_size)))
    real = Totals(sum(residues for residues, _ in totals), sum(block.size for block in blocks))
    if any((stated := alias_totals(members, real)).numbers):
        marks.append(repr(stated.numbers).encode())
    is_one = len(members) == 1
    return SequenceDatabase(
        blocks,
        molecule,
        "; ".join(member.title for member in members),
        residues=real.residues,
        longest=max(longest for _, longest in totals),
        fingerprint=fingerprint_of(marks),
        format=f"BLAST {' and '.join(sorted({str(volume.version) for volume in volumes}))}",
        date=max((volume.date for volume in volumes), key=_moment) if len(volumes) > 1 else volumes[0].date,
        path=Path(blast_file(stems[0], molecule) or stems[0]) if is_one else None,
        stem=Path(stems[0]) if is_one else None,
        files=tuple(map(Path, [*resolver.files, *(file.name for volume in volumes for file in volume.storages)])),
        alias_totals=stated,
    )


def _parts(share: Share, block_size: int) -> Iterator[Part]:
    for span in share.volume.spans(block_size):
        numbers = span if share.keep is None else span.start + np.flatnonzero(share.keep[span.start : span.stop])
        if len(numbers):
            yield share.volume, numbers, share.shown


def _totals(share: Share) -> tuple[int, int]:
    if share.keep is None:
        return share.volume.residues, share.volume.longest
    lengths = share.volume.lengths(np.flatnonzero(share.keep))
    return int(lengths.sum()), int(lengths.max(initial=0))


def _moment(date: str) -> datetime:
    try:
        return datetime.strptime(date, "%b %d, %Y %I:%M %p")
    except ValueError:
        return datetime.min
