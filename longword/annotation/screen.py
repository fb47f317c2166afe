"""A quick first search, which spares the full one to proteins that have a close homologue."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from longword.annotation.choice import Choice
from longword.annotation.rules import Rules
from longword.options import Settings, resolve

# What it finds was measured with the defaults of these, and whoever sets one asks for that very search.
_FLAGS_THAT_RULE_IT_OUT = ("task", "matrix", "word_size", "threshold", "window_size")
_TASK, _THRESHOLD = "blastp-fast", 26.0
# An alignment that scores this much, in all and for each letter of the query, has seeds far above that threshold.
_SURE_BITS, _SURE_BITS_A_LETTER = 100.0, 0.8


def screen_settings(settings: Settings, flags: Mapping[str, Any]) -> Settings | None:
    if not settings.program.aligns_proteins or any(flags[name] is not None for name in _FLAGS_THAT_RULE_IT_OUT):
        return None
    return resolve(dataclasses.replace(settings.options, task=_TASK, threshold=_THRESHOLD))


def is_settled(choice: Choice, query_length: int, rules: Rules) -> bool:
    """Would the screen have found every subject that could displace the hit?"""
    if choice.hit is None or choice.is_nameless:
        return False
    return rules.least_rival(choice.hit.match.bitscore) >= max(_SURE_BITS, _SURE_BITS_A_LETTER * query_length)
