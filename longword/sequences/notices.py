"""Records that hold a server's notice, such as BioMart's "Sequence unavailable", in place of letters.

Every word that marks one has a letter that is no base. It also has one that is not among the twenty amino acids, or
stands in a sentence that begins with a capital and goes on in lower case. So MISSING and NA are sequences.
"""

import re

from longword.sequences.entries import Piece

LONGEST_NOTICE = 400  # bytes

_NO_BASE = re.compile(rb"[EeIiLlOo/]")
_PLACEHOLDERS = ("None", "null", "N/A", "n/a")
_THING = "(?:protein|peptide|coding|nucleotide|cdna|cds|dna|utr|sequences?|seq|translation|data|entry|record)"
# Whole notices, as they are once a program has taken out their spaces or changed their case.
_RUN_TOGETHER = re.compile(
    rf"(?:{_THING}+(?:is)?)?(?:unavailable|not(?:available|found|provided|annotated))"
    rf"|no{_THING}+(?:is)?(?:available|found|returned|provided|annotated)(?:forthis[a-z]{{1,12}})?"
    r"|nosequence|sequence(?:is)?(?:missing|unknown)"
)
_TELLING_WORDS = frozenset("unavailable available found annotated error no not cannot unable obsolete removed".split())
_WORDS_OF_SENTENCES = frozenset("failed invalid please empty missing unknown withdrawn suppressed deleted".split())
_LONGEST_WORD, _LONGEST_ACRONYM = 14, 5


def notice_in(piece: Piece) -> str | None:
    """Return a server's notice, if that is all there is of the record that `piece` begins."""
    body = piece.body
    if len(body) > LONGEST_NOTICE or piece.title is None or piece.quality is not None or not _NO_BASE.search(body):
        return None
    text = " ".join(re.sub(r"(?m)^[ \t]*[;#].*", "", body.decode()).split())
    is_notice = text in _PLACEHOLDERS or _RUN_TOGETHER.fullmatch(re.sub("[^a-z]", "", text.lower())) or _is_prose(text)
    return text if is_notice else None


def _is_prose(text: str) -> bool:
    """Tell whether text is a sentence about a failure, with no word that could be a stretch of letters."""
    words = re.findall(r"\b[A-Za-z]+\b", text)
    telling = _TELLING_WORDS | _WORDS_OF_SENTENCES if re.match("[A-Z][a-z]+:? ", text) else _TELLING_WORDS
    others = [word for word in words if word.lower() not in telling]
    return (
        len(words) > max(len(others), 1)
        and " " in text
        and not re.search(f"[A-Za-z]{{{_LONGEST_WORD + 1}}}", text)
        and not any(word.isupper() and len(word) > _LONGEST_ACRONYM for word in others if word != "SEQUENCE")
    )
