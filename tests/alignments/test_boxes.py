from itertools import product

import numpy as np

from longword.alignments.boxes import box_of, contains, set_box
from longword.alignments.hsps import HSP
from longword.extension.dna.spans import SPAN
from longword.kernels.jit import kernel

BOX = ["query_start", "query_end", "subject_start", "subject_end"]


@kernel
def copy_and_compare(spans, hsps, out):
    for number in range(len(spans)):
        set_box(hsps[number], box_of(spans[number]))
        for other in range(len(spans)):
            out[number, other] = contains(box_of(hsps[number]), box_of(spans[other]))


def test_a_box_contains_another_if_it_has_all_its_cells():
    sides = [(start, end) for end in range(4) for start in range(end)]
    boxes = [rows + columns for rows, columns in product(sides, sides)]
    spans, hsps, found = np.zeros(len(boxes), SPAN), np.zeros(len(boxes), HSP), np.empty((len(boxes),) * 2, bool)
    spans[BOX] = boxes
    copy_and_compare(spans, hsps, found)
    cells = [set(product(range(*box[:2]), range(*box[2:]))) for box in boxes]
    assert hsps[BOX].tolist() == boxes
    assert found.tolist() == [[other <= outer for other in cells] for outer in cells]
