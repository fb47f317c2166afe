"""A BLAST database as a `SequenceDatabase`."""

import logging
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import chain
from pathlib import Path

import numpy as np

from longword.database.blast.aliases import Resolver, Share, alias_totals, narrowed, united
from longword.database.block import Part
from longword.database.database import AliasTotals, SequenceDatabase, Totals, blocks_of, fingerprint_of, measured_part
from longword.database.lookup import blast_file
from longword.database.lwdb import layout
from longword.database.source import Extent
from longword.errors import DatabaseError
from longword.files.watching import Watch
from longword.sequences.programs import DNA

log = logging.getLogger("longword")

LONGEST_DNA = 2**31 - 2**17  # positions are 32-bit, and kernels look a little beyond the end


def open_blast(stems: Sequence[str], molecule: str, block_size: int | None = None) -> SequenceDatabase:
    """Open one BLAST database, or the union of several."""
    watch = Watch()
    with watch:
        return _open(stems, molecule, block_size, watch)


def _open(stems: Sequence[str], molecule: str, block_size: int | None, watch: Watch) -> SequenceDatabase:
    resolver = Resolver(molecule, watch)
    members = [resolver.resolve(stem) for stem in dict.fromkeys(stems)]
    shares = [_searchable(share) for share in united([share for member in members for share in member.shares])]
    volumes, block_size = [share.volume for share in shares], layout.block_size_for(molecule, block_size)
    parts = [_parts(share, block_size) for share in shares]
    extents = [extent for share, own in zip(shares, parts, strict=True) for extent in _extents(share, own)]
    blocks = blocks_of(chain.from_iterable(parts))
    real = Totals(sum(extent.residues for extent in extents), sum(block.size for block in blocks))
    if not real.residues:
        raise DatabaseError(f"the BLAST database {' '.join(stems)} has no sequences; check its alias file and lists")
    stated = alias_totals(members, real)
    is_one = len(members) == 1
    return SequenceDatabase(
        blocks,
        molecule,
        "; ".join(member.title for member in members),
        residues=real.residues,
        longest=max(extent.longest for extent in extents),
        take_fingerprint=lambda: fingerprint_of(_marks(shares, stated)),
        format=f"BLAST {' and '.join(sorted({str(volume.version) for volume in volumes}))}",
        date=max((volume.date for volume in volumes), key=_moment) if len(volumes) > 1 else volumes[0].date,
        path=Path(blast_file(stems[0], molecule) or stems[0]) if is_one else None,
        stem=Path(stems[0]) if is_one else None,
        files=tuple(map(Path, [*resolver.files, *(file.name for volume in volumes for file in volume.files)])),
        blast_stems=tuple(stems),
        alias_totals=stated,
        watch=watch,
    )


def _searchable(share: Share) -> Share:
    """Leave out, with a warning, the sequences that are too long to search."""
    volume = share.volume
    longest = LONGEST_DNA if volume.molecule == DNA else layout.LONGEST_SEQUENCE
    if volume.longest <= longest:
        return share
    fits, kept = volume.lengths(range(volume.size)) <= longest, share.flags()
    for number in np.flatnonzero(~fits if kept is None else kept & ~fits).tolist():
        name = volume.deflines(number)[0].accession_version
        message = "leaving out %s of %s, which has over %s letters; split it"
        log.warning(message, name, volume.stem, f"{longest:,}")
    return narrowed(share, fits)


def _parts(share: Share, block_size: int) -> list[Part]:
    volume, flags, parts = share.volume, share.flags(), []
    for span in volume.blocks(block_size):
        if flags is None:
            parts.append(Part(volume, span, share.shown))
        elif len(numbers := span.start + np.flatnonzero(flags[span.start : span.stop])):
            parts.append(measured_part(volume, numbers, share.shown))
    volume.release()
    return parts


def _extents(share: Share, parts: list[Part]) -> list[Extent]:
    if share.keep is None:
        return [Extent(share.volume.residues, share.volume.longest)]
    return [part.extent for part in parts if part.extent]


def _marks(shares: list[Share], stated: AliasTotals) -> Iterator[bytes]:
    for share in shares:
        yield share.volume.fingerprint().encode() + (b"" if (flags := share.flags()) is None else flags.tobytes())
    if any(stated.numbers):
        yield repr(stated.numbers).encode()


def _moment(date: str) -> datetime:
    try:
        return datetime.strptime(date, "%b %d, %Y %I:%M %p")
    except ValueError:
        return datetime.min
