"""The parts of NCBI's `PssmWithParameters` that we read. Each syntax turns them into the same dicts and lists."""

import enum
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from longword.sequences.alphabet import LETTERS

NCBI_LETTERS = "-ABCDEFGHIKLMNPQRSTVWXYZU*OJ"
NCBI_CODES = np.array([NCBI_LETTERS.index(letter) for letter in LETTERS])  # by our codes
MOST_COLUMNS = 100_000
MOST_VALUES = MOST_COLUMNS * len(NCBI_LETTERS)  # in one array
MOST_ITEMS = 1000  # ids or descriptors
LONGEST_STRING = 1 << 20
DEEPEST = 64
MAKE_AGAIN = "make it again with psiblast -out_pssm"

Tree: TypeAlias = dict[str, Any]


class Unusable(Exception):
    """A fault in a profile or an alignment, with its cause and remedy. The reader adds the place."""


class Truncated(Exception):
    """A signal that the bytes at hand end within the profile."""


def damaged(cause: str) -> Unusable:
    return Unusable(f"{cause}; {MAKE_AGAIN}")


def too_large() -> Unusable:
    return Unusable(f"it holds more than a profile of {MOST_COLUMNS:,} columns can; make profiles of shorter queries")


def too_deep() -> Unusable:
    return damaged(f"it is nested over {DEEPEST} deep")


class Leaf(enum.Enum):
    BOOLEAN = enum.auto()
    INTEGER = enum.auto()
    REAL = enum.auto()
    STRING = enum.auto()  # as bytes
    OCTETS = enum.auto()
    INTEGERS = enum.auto()  # these two as arrays of float64
    REALS = enum.auto()


class Shape(enum.Enum):
    SEQUENCE = enum.auto()  # a dict
    CHOICE = enum.auto()  # a dict of one entry
    CHOICES = enum.auto()  # a list of those


class Compound(NamedTuple):
    """An ASN.1 type that has fields.

    `fields` are in the order of their tags, as far as the last that is wanted. A field of no kind reads as None.
    """

    shape: Shape
    fields: Mapping[str, "Kind"]


Kind: TypeAlias = Leaf | Compound | None


def _compound(shape: Shape, names: str, **wanted: Kind) -> Compound:
    return Compound(shape, {name: wanted.get(name.replace("-", "_")) for name in names.split()})


def _sequence(names: str, **wanted: Kind) -> Compound:
    return _compound(Shape.SEQUENCE, names, **wanted)


# The kinds of Seq-id that have an accession, with their names in FASTA titles.
ACCESSION_KINDS = {
    **{"genbank": "gb", "embl": "emb", "pir": "pir", "swissprot": "sp", "other": "ref", "ddbj": "dbj", "prf": "prf"},
    **{"tpg": "tpg", "tpe": "tpe", "tpd": "tpd", "gpipe": "gpp"},
}
_OBJECT_ID = _compound(Shape.CHOICE, "id str", id=Leaf.INTEGER, str=Leaf.STRING)
_ACCESSION = _sequence(
    "name accession release version", name=Leaf.STRING, accession=Leaf.STRING, release=Leaf.STRING, version=Leaf.INTEGER
)
_IDS = _compound(
    Shape.CHOICES,
    "local gibbsq gibbmt giim genbank embl pir swissprot patent other general gi ddbj prf pdb tpg tpe tpd gpipe",
    local=_OBJECT_ID,
    general=_sequence("db tag", db=Leaf.STRING, tag=_OBJECT_ID),
    gi=Leaf.INTEGER,
    pdb=_sequence("mol chain rel chain-id", mol=Leaf.STRING, chain=Leaf.INTEGER, chain_id=Leaf.STRING),
    **dict.fromkeys(ACCESSION_KINDS, _ACCESSION),
)
_LETTERS = _compound(
    Shape.CHOICE,
    "iupacna iupacaa ncbi2na ncbi4na ncbi8na ncbipna ncbi8aa ncbieaa ncbipaa ncbistdaa",
    iupacaa=Leaf.STRING,
    ncbieaa=Leaf.STRING,
    ncbistdaa=Leaf.OCTETS,
)
_QUERY = _sequence(
    "id descr inst",
    id=_IDS,
    descr=_compound(Shape.CHOICES, "mol-type modif method name title", title=Leaf.STRING),
    inst=_sequence("repr mol length fuzz topology strand seq-data", seq_data=_LETTERS),
)
_INTERMEDIATE_DATA = _sequence(
    "resFreqsPerPos weightedResFreqsPerPos freqRatios informationContent gaplessColumnWeights",
    weightedResFreqsPerPos=Leaf.REALS,
    freqRatios=Leaf.REALS,
    gaplessColumnWeights=Leaf.REALS,
)
_FINAL_DATA = _sequence(
    "scores lambda kappa h scalingFactor lambdaUngapped kappaUngapped hUngapped",
    scores=Leaf.INTEGERS,
    scalingFactor=Leaf.INTEGER,
    lambdaUngapped=Leaf.REAL,
    kappaUngapped=Leaf.REAL,
    hUngapped=Leaf.REAL,
)
_PSSM = _sequence(
    "isProtein identifier numRows numColumns rowLabels byRow query intermediateData finalData",
    isProtein=Leaf.BOOLEAN,
    numRows=Leaf.INTEGER,
    numColumns=Leaf.INTEGER,
    byRow=Leaf.BOOLEAN,
    query=_compound(Shape.CHOICE, "seq", seq=_QUERY),
    intermediateData=_INTERMEDIATE_DATA,
    finalData=_FINAL_DATA,
)
_SCORING = _sequence(
    "matrixName gapOpen gapExtend", matrixName=Leaf.STRING, gapOpen=Leaf.INTEGER, gapExtend=Leaf.INTEGER
)
PSSM_WITH_PARAMETERS = _sequence(
    "pssm params",
    pssm=_PSSM,
    params=_sequence("pseudocount rpsdbparams", pseudocount=Leaf.INTEGER, rpsdbparams=_SCORING),
)


def add_field(container: Tree | list[Tree], name: str, value: Any) -> None:
    if len(container) >= MOST_ITEMS:
        raise damaged(f"it has over {MOST_ITEMS:,} ids, descriptors or fields")
    if isinstance(value, bytes) and len(value) > LONGEST_STRING:
        raise too_large()
    if isinstance(container, list):
        container.append({name: value})
    elif name in container:
        raise damaged(f"it has the field {name[:40]} twice")
    else:
        container[name] = value
