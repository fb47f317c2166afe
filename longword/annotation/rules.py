"""The cutoffs that a hit must pass, and their defaults."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from longword.errors import OptionError

if TYPE_CHECKING:
    from longword.annotation.matches import Match

MEASURES = ("identity", "query_cover", "subject_cover")  # each has a cutoff
DEFAULT_EVALUE = 1e-5
DNA_QUERY_COVER = 0.0  # a transcript or a contig is more than its gene


@dataclass(frozen=True)
class Rules:
    """The flags that choose and judge a hit, all in percent."""

    min_identity: float = 30.0
    min_query_cover: float = 50.0
    min_subject_cover: float = 0.0
    near_equal: float = 10.0  # of an uninformative hit's bit score, by which an informative one may fall short
    close_identity: float = 50.0  # a hit with less is distant; measured by eval/symbols.py

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not 0 <= value <= 100:
                raise OptionError(f"-{name} {value:g} is out of range; use a percentage from 0 to 100")

    def cutoff(self, measure: str) -> float:
        return float(getattr(self, f"min_{measure}"))

    def borders(self, measure: str) -> list[float]:
        """List the values at which a measure changes what is said of a hit."""
        return [self.cutoff(measure), *[self.close_identity] * (measure == "identity")]

    def failed(self, match: "Match") -> list[str]:
        return [measure for measure in MEASURES if getattr(match, measure) < self.cutoff(measure)]

    def least_rival(self, bitscore: float) -> float:
        """Compute the lowest bit score that is near-equal to this one."""
        return bitscore * (1 - self.near_equal / 100)
