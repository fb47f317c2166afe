"""A profile as BLAST+ writes it for -out_pssm and -out_ascii_pssm."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from longword.profiles.files.reals import mantissas_and_exponents, shortest
from longword.profiles.files.schema import NCBI_CODES, NCBI_LETTERS
from longword.profiles.scores import k_factor
from longword.scoring.matrices import BACKGROUND, FORBIDDEN, load_matrix
from longword.scoring.statistics import ungapped_parameters
from longword.sequences.alphabet import LETTERS, STANDARD, UNKNOWN, Letters, decode
from longword.sequences.packed import Record
from longword.sequences.pssm import Observed, Pssm

_LAYOUT = """\
PssmWithParameters ::= {
  pssm {
    isProtein TRUE,
    numRows 28,
    numColumns %(length)d,
    byRow FALSE,
    query seq {
      id {
        local str "Query_%(number)d"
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
      freqRatios {
%(targets)s
      }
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
_CAPTION = (
    "Last position-specific scoring matrix computed, weighted observed percentages rounded down, "
    "information per position, and relative weight of gapless real matches to pseudocounts"
)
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


def asn1_text(profile: Record, number: int) -> bytes:
    pssm = profile.pssm
    assert pssm is not None
    statistics = zip(_STATISTICS, map(shortest, _gapped(pssm) + pssm.ungapped), strict=True)
    fields = {
        "length": len(profile.letters),
        "number": number,
        "description": _description(profile.title),
        "letters": _hexadecimal(profile.letters),
        "targets": _targets(pssm.targets),
        "scores": _scores(pssm.scores),
        "statistics": ",\n".join(f"      {name} {{ {whole}, 10, {power} }}" for name, (whole, power) in statistics),
        "pseudocount": pssm.pseudocount,
        "matrix": pssm.matrix,
        "opening": pssm.gap_costs[0],
        "extension": pssm.gap_costs[1],
    }
    return (_LAYOUT % fields).encode()


def _description(title: str) -> str:
    """ASN.1's strings hold only visible ASCII; BLAST+ too puts # for other bytes."""
    visible = title.encode(errors="replace").translate(_VISIBLE).decode().replace('"', '""')
    lines = "\n".join(_wrapped(f'        title "{visible}'))
    return f'      descr {{\n{lines}"\n      }},\n' if title else ""


def _wrapped(text: str) -> Iterator[str]:
    """Breaks come before a space if they can, and never between quotes."""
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


def _targets(targets: NDArray[np.float64]) -> str:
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
    heading = " " * 9 + "".join(letter.rjust(size) for size in (width, 4) for letter in LETTERS[:STANDARD])
    lines = ["", _CAPTION, heading, *_positions(profile.letters, pssm, width), "", *_footer(profile.letters, pssm), ""]
    return "\n".join(lines).encode()


def _positions(letters: Letters, pssm: Pssm, width: int) -> Iterator[str]:
    observed = pssm.observed or Observed(np.zeros(pssm.targets.shape, np.float32), np.zeros(len(letters), np.float32))
    percentages = (100 * observed.frequencies.astype(np.float64) + 0.5).astype(int).tolist()
    ratios = np.where(pssm.targets > 0, pssm.targets / BACKGROUND, 1.0)
    information = (pssm.targets * np.log2(ratios)).sum(axis=1).tolist()
    has_matches = pssm.targets.any(axis=1) & (letters != UNKNOWN)
    weights = [
        f"{weight:.2f}" if shown else "    0.00"
        for weight, shown in zip(observed.gapless_weights.tolist(), has_matches.tolist(), strict=True)
    ]
    rows = zip(decode(letters), pssm.scores[:, :STANDARD].tolist(), percentages, information, weights, strict=True)
    for number, (letter, scores, shares, bits, weight) in enumerate(rows, 1):
        yield f"{number:5} {letter}  {_cells(scores, shares, width)}  {bits:.2f} {weight}"


def _cells(scores: list[int], percentages: list[int], width: int) -> str:
    if FORBIDDEN not in scores:
        return (f"%{width}d" * STANDARD + " " + "%4d" * STANDARD) % (*scores, *percentages)
    # BLAST+ writes minus infinity, and no percentage.
    left = "".join("-I " if score == FORBIDDEN else f"{score:{width}}" for score in scores)
    right = "".join(f"{share:4}" for score, share in zip(scores, percentages, strict=True) if score != FORBIDDEN)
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
