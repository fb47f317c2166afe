"""Writes a profile as BLAST+ does for -out_pssm and -out_ascii_pssm."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from longword.database.deflines import ParsedTitle
from longword.database.seq_ids import SeqId
from longword.profiles.files.reals import mantissas_and_exponents, shortest
from longword.profiles.files.schema import ACCESSION_KINDS, NCBI_CODES, NCBI_LETTERS
from longword.profiles.scores import k_factor
from longword.scoring.matrices import BACKGROUND, FORBIDDEN, load_matrix
from longword.scoring.statistics import ungapped_parameters
from longword.sequences.alphabet import LETTERS, STANDARD, UNKNOWN, Letters, decode
from longword.sequences.packed import Record
from longword.sequences.pssm import Pssm

_LAYOUT = """\
PssmWithParameters ::= {
  pssm {
    isProtein TRUE,
    numRows 28,
    numColumns %(length)d,
    byRow FALSE,
    query seq {
      id {
%(ids)s
      },
%(description)s\
      inst {
        repr raw,
        mol aa,
        length %(length)d,
%(letters)s
      }
    },
    intermediateData {
%(intermediate)s
    },
    finalData {
      scores {
%(scores)s
      },
%(statistics)s
    }
  },
  params {
    pseudocount %(pseudocount)d,
    rpsdbparams {
      matrixName "%(matrix)s",
      gapOpen %(opening)d,
      gapExtend %(extension)d
    }
  }
}
"""
_CAPTION = "Last position-specific scoring matrix computed"
_OBSERVED_CAPTION = (
    ", weighted observed percentages rounded down, information per position, "
    "and relative weight of gapless real matches to pseudocounts"
)
_ID_TYPES = {prefix: name for name, prefix in ACCESSION_KINDS.items()} | {"tr": "swissprot"}
_STATISTICS = ("lambda", "kappa", "h", "lambdaUngapped", "kappaUngapped", "hUngapped")
_WIDTH = 78
_NO_SCORE = -32768
_VISIBLE = bytes(32 if byte < 32 else byte if byte < 127 else ord("#") for byte in range(256))
_SCORE_LINES = np.array([f"        {_NO_SCORE if n == FORBIDDEN else n}" for n in range(FORBIDDEN, 128)], object)
_STANDARD_IN_NCBI_ORDER = np.argsort(NCBI_CODES[:STANDARD])
_TARGET_LINES = "".join(
    "        { %d, 10, %d },\n" if letter in LETTERS[:STANDARD] else "        { 0, 10, 0 },\n"
    for letter in NCBI_LETTERS
)


def _gapped(pssm: Pssm) -> tuple[float, float, float]:
    matrix = load_matrix(pssm.matrix)
    plain = matrix.gapped[pssm.gap_costs]
    return plain.lambda_, plain.k * k_factor(pssm.ungapped, matrix), plain.h


def asn1_text(profile: Record, number: int, with_observed: bool = False) -> bytes:
    """Format a profile as text ASN.1. `with_observed` adds what only the ASCII table shows, doubling the size."""
    pssm, title = profile.pssm, profile.title
    assert pssm is not None
    ids = [f'local str "Query_{number}"']
    if isinstance(title, ParsedTitle) and all(own := [*map(_seq_id, title.ids)]):
        ids, title = own, title.defline.description
    arrays = {"freqRatios": _frequencies(pssm.targets)}
    if with_observed and pssm.observed:
        weights = ",\n".join("        {{ {}, 10, {} }}".format(*shortest(one)) for one in pssm.observed.gapless_weights)
        shares = _frequencies(pssm.observed.frequencies.astype(np.float64))
        arrays = {"weightedResFreqsPerPos": shares, **arrays, "gaplessColumnWeights": weights}
    statistics = zip(_STATISTICS, map(shortest, _gapped(pssm) + pssm.ungapped), strict=True)
    fields = {
        "length": len(profile.letters),
        "ids": ",\n".join(f"        {one}" for one in ids),
        "description": _description(title),
        "letters": _hexadecimal(profile.letters),
        "intermediate": ",\n".join(f"      {name} {{\n{values}\n      }}" for name, values in arrays.items()),
        "scores": _scores(pssm.scores),
        "statistics": ",\n".join(f"      {name} {{ {whole}, 10, {power} }}" for name, (whole, power) in statistics),
        "pseudocount": pssm.pseudocount,
        "matrix": pssm.matrix,
        "opening": pssm.gap_costs[0],
        "extension": pssm.gap_costs[1],
    }
    return (_LAYOUT % fields).encode()


def _visible(text: str) -> str:
    """Escape text for an ASN.1 string, which holds only visible ASCII. As in BLAST+, other bytes become #."""
    return text.encode(errors="replace").translate(_VISIBLE).decode().replace('"', '""')


def _seq_id(seq_id: SeqId) -> str:
    """Write an id, or nothing for a kind that the reader would not know."""
    first, second = (*map(_visible, seq_id.fields), "")[:2]
    if seq_id.kind in _ID_TYPES:
        accession, *version = re.split(r"\.(?=[0-9]{1,9}$)", first)
        texts = {"name": second, "accession": accession, "release": "unreviewed" * (seq_id.kind == "tr")}
        fields = [f'{name} "{text}"' for name, text in texts.items() if text] + [f"version {int(n)}" for n in version]
        return f"{_ID_TYPES[seq_id.kind]} {{ {', '.join(fields)} }}"
    return {
        "lcl": f'local str "{first}"',
        "gi": f"gi {int(first)}" if re.fullmatch("[0-9]{1,18}", first) else "",
        "gnl": f'general {{ db "{first}", tag str "{second}" }}',
        "pdb": f'pdb {{ mol "{first}"' + f', chain-id "{second}"' * bool(second) + " }",
    }.get(seq_id.kind, "")


def _description(title: str) -> str:
    lines = "\n".join(_wrapped(f'        title "{_visible(title)}'))
    return f'      descr {{\n{lines}"\n      }},\n' if title else ""


def _wrapped(text: str) -> Iterator[str]:
    """Cut a string into lines, before a space if possible, and never between quotes."""
    start = 0
    while len(text) - start > _WIDTH:
        end = text.rfind(" ", start + (1 if start else text.index('"')), start + _WIDTH + 1)
        if end < 0:
            plain = re.compile('[^"]').search(text, start + _WIDTH)
            if plain is None:
                break
            end = plain.start()
        yield text[start:end]
        start = end
    yield text[start:]


def _hexadecimal(letters: Letters) -> str:
    text = "        seq-data ncbistdaa '" + NCBI_CODES[letters].astype(np.uint8).tobytes().hex().upper()
    return "\n".join(text[start : start + _WIDTH] for start in range(0, len(text), _WIDTH)) + "'H"


def _frequencies(targets: NDArray[np.float64]) -> str:
    pairs = mantissas_and_exponents(targets[:, _STANDARD_IN_NCBI_ORDER].ravel())
    return (_TARGET_LINES * len(targets))[:-2] % tuple(pairs.ravel().tolist())


def _scores(scores: NDArray[np.int8]) -> str:
    table = np.full((len(scores), len(NCBI_LETTERS)), FORBIDDEN)
    table[:, NCBI_CODES] = scores[:, : len(LETTERS)]
    return ",\n".join(_SCORE_LINES[table.ravel() - FORBIDDEN].tolist())


def ascii_table(profile: Record) -> bytes:
    pssm = profile.pssm
    assert pssm is not None
    width = 2 + len(str(np.abs(pssm.scores[pssm.scores != FORBIDDEN]).max(initial=0)))
    sizes, caption = ((width, 4), _CAPTION + _OBSERVED_CAPTION) if pssm.observed else ((width,), _CAPTION)
    heading = " " * 9 + "".join(letter.rjust(size) for size in sizes for letter in LETTERS[:STANDARD])
    lines = ["", caption, heading, *_positions(profile.letters, pssm, width), "", *_footer(profile.letters, pssm), ""]
    return "\n".join(lines).encode()


def _positions(letters: Letters, pssm: Pssm, width: int) -> Iterator[str]:
    starts = [f"{number:5} {letter}  " for number, letter in enumerate(decode(letters), 1)]
    table = pssm.scores[:, :STANDARD].tolist()
    if (observed := pssm.observed) is None:
        yield from (start + _cells(scores, [], width) for start, scores in zip(starts, table, strict=True))
        return
    percentages = (100 * observed.frequencies.astype(np.float64) + 0.5).astype(int).tolist()
    ratios = np.where(pssm.targets > 0, pssm.targets / BACKGROUND, 1.0)
    information = (pssm.targets * np.log2(ratios)).sum(axis=1).tolist()
    has_matches = pssm.targets.any(axis=1) & (letters != UNKNOWN)
    weights = [
        f"{weight:.2f}" if shown else "    0.00"
        for weight, shown in zip(observed.gapless_weights.tolist(), has_matches.tolist(), strict=True)
    ]
    for start, scores, shares, bits, weight in zip(starts, table, percentages, information, weights, strict=True):
        yield f"{start}{_cells(scores, shares, width)}  {bits:.2f} {weight}"


def _cells(scores: list[int], percentages: list[int], width: int) -> str:
    if FORBIDDEN not in scores:
        return (f"%{width}d" * STANDARD + " " + "%4d" * len(percentages)) % (*scores, *percentages)
    # BLAST+ writes minus infinity, and no percentage.
    left = "".join("-I " if score == FORBIDDEN else f"{score:{width}}" for score in scores)
    right = "".join(f"{share:4}" for score, share in zip(scores, percentages, strict=False) if score != FORBIDDEN)
    return f"{left} {right}"


def _footer(letters: Letters, pssm: Pssm) -> Iterator[str]:
    matrix = load_matrix(pssm.matrix)
    rows = {
        "Standard Ungapped": ungapped_parameters(matrix, letters),
        "Standard Gapped": matrix.gapped[pssm.gap_costs],
        "PSI Ungapped": pssm.ungapped,
        "PSI Gapped": _gapped(pssm),
    }
    yield "                      K         Lambda"
    yield from (f"{name:21}{row[1]:.4f}     {row[0]:.4f}" for name, row in rows.items() if row)
