"""Finds the threshold at which a condition stops holding, with few searches."""

import math
from collections.abc import Callable
from typing import NamedTuple


class Dial(NamedTuple):
    """The thresholds that may be tried: multiples of `step` from `lowest` to `highest`."""

    start: float
    lowest: float
    highest: float
    step: float


def last_passing(passes: Callable[[float], bool], dial: Dial, direction: int) -> float | None:
    """The highest (`direction` 1) or lowest (-1) threshold that passes, given that those before it pass too.

    Each unit downwards nearly doubles a search's time, so the bracket grows by single units that way, and by doubling
    strides upwards. Bisection then closes it.
    """

    def threshold(tick: int) -> float:
        return round(tick * dial.step, 6)

    first, last = math.ceil(round(dial.lowest / dial.step, 6)), math.floor(round(dial.highest / dial.step, 6))
    near = min(max(round(dial.start / dial.step), first), last)
    start_passes = passes(threshold(near))
    heading = direction if start_passes else -direction
    stride = max(1, round(1 / dial.step))
    while True:
        far = min(max(near + heading * stride, first), last)
        if far == near:
            return threshold(near) if start_passes else None
        if passes(threshold(far)) != start_passes:
            break
        near, stride = far, stride * (2 if heading > 0 else 1)
    passing, failing = (near, far) if start_passes else (far, near)
    while abs(passing - failing) > 1:
        middle = (passing + failing + 1) // 2
        if passes(threshold(middle)):
            passing = middle
        else:
            failing = middle
    return threshold(passing)
