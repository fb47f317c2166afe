"""An HSP as a Biopython alignment."""

import numpy as np
from Bio.Align import Alignment
from Bio.Seq import Seq, reverse_complement, reverse_complement_rna
from Bio.SeqRecord import SeqRecord

from longword.alignments.edit_scripts import FRAMESHIFT, QUERY_GAP, SUBJECT_GAP, run_length, run_operation
from longword.database.deflines import Defline
from longword.pipeline.results import QueryResult
from longword.report.aligned_sequences import AlignedSequence, QueryFrames
from longword.report.alignment_text import AlignmentText
from longword.report.context import Context
from longword.report.names import query_name, subject_names


def to_alignment(result: QueryResult, number: int, context: Context) -> Alignment:
    """Convert HSP `number` of a result to an `Alignment`, with the subject as the target.

    Each sequence has its full length, but only its aligned letters are known. On blastn's minus strand the target's
    coordinates descend. A translated side is the aligned amino acids alone, whose annotations give their place.
    """
    hsp = result.hits.hsps[number]
    text = AlignmentText(hsp, result.hits.scripts, QueryFrames(result.query, context.settings), context)
    ordinal, script = int(hsp["subject"]), np.array(text.script)
    is_shift = run_operation(script) == FRAMESHIFT
    script = script[~is_shift]
    subject = text.subject
    if subject.step == -1:
        to_plus_strand = reverse_complement_rna if context.database.is_rna(ordinal) else reverse_complement
        subject = subject._replace(text=to_plus_strand(subject.text))
    sides = (
        (subject, subject_names(ordinal, context)[0], hsp["subject_length"], hsp["subject_frame"], SUBJECT_GAP),
        (text.query, query_name(result.query, context), len(result.query.letters), hsp["query_frame"], QUERY_GAP),
    )
    records, coordinates = [], []
    for side, name, length, frame, gap in sides:
        record, origin = _record(side, name, int(length), int(frame))
        offsets = np.append(0, np.where(run_operation(script) == gap, 0, run_length(script)).cumsum())
        records.append(record)
        coordinates.append(origin - offsets if side.step == -1 else origin + offsets)
    alignment = Alignment(records, np.array(coordinates))
    annotations = {"evalue": float(hsp["evalue"]), "bit score": float(hsp["bits"])}
    annotations |= {"identity": int(hsp["identities"]), "positive": int(hsp["positives"]), "gaps": int(hsp["gaps"])}
    if context.settings.frameshift:
        annotations["frameshifts"] = int(is_shift.sum())
    vars(alignment).update(score=float(hsp["score"]), annotations=annotations)  # as Bio.Blast sets them
    return alignment


def _record(side: AlignedSequence, name: Defline, length: int, frame: int) -> tuple[SeqRecord, int]:
    """Make the `SeqRecord` of one side, and find the coordinate at which the alignment starts in it."""
    first, last = side.positions(0, len(side.text))
    record = SeqRecord(Seq(side.text), name.accession_version, name.accession_version, name.description)
    if abs(side.step) == 3:
        record.annotations.update(frame=frame, start=first, end=last)
        return record, 0
    record.seq = Seq({min(first, last) - 1: side.text}, length)
    return record, first if side.step < 0 else first - 1
