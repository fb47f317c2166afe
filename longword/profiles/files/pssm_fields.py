"""Makes a profile from the fields of a `PssmWithParameters`, whatever their syntax was."""

import numpy as np
from numpy.typing import NDArray

from longword.profiles.files.schema import MOST_COLUMNS, NCBI_CODES, NCBI_LETTERS, Tree, Unusable, damaged
from longword.profiles.files.titles import title_of_query
from longword.profiles.scores import (
    HIGHEST_SCORE,
    LOWEST_SCORE,
    Karlin,
    Scores,
    fine_scores,
    scaled_scores,
    ungapped_statistics,
)
from longword.scoring.matrices import BACKGROUND, FORBIDDEN, MATRIX_NAMES, Matrix, load_matrix
from longword.sequences.alphabet import CODES, ENCODING, INVALID, LETTERS, STANDARD, UNKNOWN, Letters
from longword.sequences.packed import Record
from longword.sequences.pssm import Observed, Pssm

_ROW_COUNTS = (26, len(NCBI_LETTERS))  # older files lack O and J
_FROM_NCBI = NCBI_LETTERS.encode().translate(ENCODING).ljust(256, bytes([INVALID]))
_NUCLEOTIDE_CODINGS = {"iupacna", "ncbi2na", "ncbi4na", "ncbi8na", "ncbipna"}
_HIGHEST_TARGET = 10.0  # they are not normalised, so one can pass 1
_PLAUSIBLE = (1e-6, 100.0)  # for lambda, K and H


def profile_of(tree: Tree, number: int) -> Record:
    """Check the parsed fields of a file's profile `number`, and make a query of them."""
    pssm, parameters = tree.get("pssm", {}), tree.get("params", {})
    query, final = pssm.get("query", {}).get("seq", {}), pssm.get("finalData", {})
    coded = query.get("inst", {}).get("seq-data", {})
    if not pssm.get("isProtein", True) or coded.keys() & _NUCLEOTIDE_CODINGS:
        raise Unusable("it is a profile of nucleotides; give one of a protein")
    if final.get("scalingFactor", 1) != 1:
        raise Unusable(f"its scores are scaled by {final['scalingFactor']}; give a profile whose scalingFactor is 1")
    letters = _letters(coded)
    _check_size(pssm, len(letters))
    matrix, gap_costs = _scoring(parameters.get("rpsdbparams", {}))
    targets = _targets(pssm)
    scores = _scores(pssm, letters, targets, matrix)
    ungapped, pseudocount = _statistics(final, letters, scores, matrix), parameters.get("pseudocount", 0)
    if not 0 <= pseudocount < 2**31:
        raise damaged(f"its pseudocount is {pseudocount}")
    profile = Pssm(scores, targets, ungapped, matrix.name, gap_costs, pseudocount, _observed(pssm))
    return Record(title_of_query(query, number), letters, pssm=profile)


def _letters(coded: Tree) -> Letters:
    text = coded.get("ncbieaa") or coded.get("iupacaa") or b""
    codes = coded.get("ncbistdaa", b"").translate(_FROM_NCBI) or text.translate(ENCODING, b" \t\r\n")
    if not codes:
        raise damaged("it has no query sequence")
    if INVALID in codes:
        raise damaged(f"position {codes.index(INVALID) + 1} of its query is no amino acid")
    return np.frombuffer(codes, np.uint8).copy()


def _check_size(pssm: Tree, length: int) -> None:
    rows, columns = pssm.get("numRows", 0), pssm.get("numColumns", 0)
    if columns > MOST_COLUMNS:
        raise Unusable(f"it has {columns:,} columns; make profiles of at most {MOST_COLUMNS:,}")
    if rows not in _ROW_COUNTS:
        raise damaged(f"it has {rows} rows, but a protein's profile has 28 or 26")
    if columns != length:
        raise damaged(f"it has {columns:,} columns, but its query has {length:,} letters")


def _scoring(fields: Tree) -> tuple[Matrix, tuple[int, int]]:
    name = (fields.get("matrixName") or b"BLOSUM62").upper().decode("latin-1")
    if name not in MATRIX_NAMES:
        raise Unusable(f"its matrix {name[:40]!a} is unknown; make it with one of {', '.join(MATRIX_NAMES)}")
    matrix = load_matrix(name)
    opening, extension = matrix.default_gap_costs
    costs = fields.get("gapOpen") or opening, fields.get("gapExtend") or extension  # zero means that none was set
    if costs not in matrix.gapped:
        choices = ", ".join("{}/{}".format(*one) for one in matrix.gap_costs)
        cause = f"{name} has no statistics for its gap costs {costs[0]}/{costs[1]}"
        raise Unusable(f"{cause}; make it with one of {choices}")
    return matrix, costs


def _table(pssm: Tree, values: NDArray[np.float64], name: str, filler: float) -> NDArray[np.float64]:
    """Arrange a file's flat array as [length, len(LETTERS)], in the order of our codes."""
    rows, columns = pssm["numRows"], pssm["numColumns"]
    if len(values) != rows * columns:
        raise damaged(f"it has {len(values):,} {name}, but {rows} rows of {columns:,} need {rows * columns:,}")
    table = np.full((columns, len(NCBI_LETTERS)), filler, np.float64)
    table[:, :rows] = values.reshape(rows, columns).T if pssm.get("byRow") else values.reshape(columns, rows)
    return table[:, NCBI_CODES]


def _targets(pssm: Tree) -> NDArray[np.float64]:
    values = pssm.get("intermediateData", {}).get("freqRatios", np.zeros(0))
    if not len(values):
        if not len(pssm.get("finalData", {}).get("scores", ())):
            raise damaged("it has neither scores nor freqRatios")
        return np.zeros((pssm["numColumns"], STANDARD))
    is_wrong = ~((values >= 0) & (values <= _HIGHEST_TARGET))
    if is_wrong.any():
        raise damaged(f"its freqRatios hold {values[is_wrong][0]:g}, which is no frequency")
    return np.ascontiguousarray(_table(pssm, values, "freqRatios", 0)[:, :STANDARD])


def _observed(pssm: Tree) -> Observed | None:
    """Read the weighted frequencies that a file holds if an ASCII table was written beside it.

    No search uses them, so faulty ones are left out.
    """
    data, columns = pssm.get("intermediateData", {}), pssm["numColumns"]
    shares, weights = (data.get(name, np.zeros(0)) for name in ("weightedResFreqsPerPos", "gaplessColumnWeights"))
    if (len(shares), len(weights)) != (pssm["numRows"] * columns, columns):
        return None
    if not ((np.abs(shares) <= _HIGHEST_TARGET).all() and (np.abs(weights) < 1e30).all()):
        return None
    frequencies = _table(pssm, shares, "weightedResFreqsPerPos", 0)[:, :STANDARD]
    return Observed(frequencies.astype(np.float32), weights.astype(np.float32))


def _scores(pssm: Tree, letters: Letters, targets: NDArray[np.float64], matrix: Matrix) -> Scores:
    values = pssm.get("finalData", {}).get("scores", ())
    if not len(values):
        return scaled_scores(letters, fine_scores(letters, targets, matrix), matrix)
    table = _table(pssm, values, "scores", FORBIDDEN)
    if table.max() > HIGHEST_SCORE:
        cause = f"it has a score of {table.max():g}, and the highest allowed is {HIGHEST_SCORE}"
        raise Unusable(f"{cause}; give scores in the units of {matrix.name}")
    scores = np.full((len(letters), CODES), FORBIDDEN, np.int8)
    scores[:, : len(LETTERS)] = np.where(table < LOWEST_SCORE, FORBIDDEN, table)
    return scores


def _statistics(final: Tree, letters: Letters, scores: Scores, matrix: Matrix) -> Karlin:
    known = scores[letters != UNKNOWN, :STANDARD]
    if not len(known):
        return matrix.ungapped.lambda_, matrix.ungapped.k, matrix.ungapped.h
    # Checked even if the file has statistics: under other scores, every sequence would be a hit, or none.
    if known.max() > 0 and np.where(known == FORBIDDEN, 0, known).sum(axis=0) @ BACKGROUND < 0:
        stated = final.get("lambdaUngapped", 0), final.get("kappaUngapped", 0), final.get("hUngapped", 0)
        found = stated if _are_plausible(stated) else ungapped_statistics(letters, scores)
        if found and _are_plausible(found):
            return found
    raise Unusable("its scores have no statistics; give scores that are negative on average, with some positive")


def _are_plausible(statistics: Karlin) -> bool:
    return all(_PLAUSIBLE[0] < value < _PLAUSIBLE[1] for value in statistics)
