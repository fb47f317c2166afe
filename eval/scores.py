"""The quality of a finished search: ROC on `scop`, false hits on `decoy`, and elsewhere agreement with BLAST+."""

from pathlib import Path

from eval.agreement import accession, agreement, with_accessions
from eval.inputs import Inputs
from eval.results import Figures
from eval.tools import Tool
from eval.workloads import Workload
from longword.evaluation.decoys import count_pairs
from longword.evaluation.roc import DECIMALS, Ranking
from longword.evaluation.tables import Row, read_evalues, read_rows

NEED_ALL_QUERIES = ("scop", "decoy")


def own_scores(workload: Workload, table: Path, inputs: Inputs) -> Figures:
    """For the workloads in NEED_ALL_QUERIES."""
    if workload.name == "decoy":
        return {f"decoys@{cutoff}": count for cutoff, count in count_pairs(read_evalues(table)).items()}
    ranking = Ranking(inputs.astral, read_evalues(table), table.name)
    rates = {f"errors_per_query@{cutoff:g}": round(ranking.errors_per_query(cutoff), 4) for cutoff in (0.01, 0.1, 1)}
    return {"roc10000": round(ranking.roc().value, DECIMALS), **rates}


def agreement_scores(
    tool: Tool, workload: Workload, tables: tuple[Path, Path], samples: tuple[int, int], inputs: Inputs
) -> Figures:
    """`tables` are the reference and the tool's; each covers every Nth query, and only common queries are scored."""
    ids = [query.id for query in inputs.records(workload.queries)]
    # Ids can repeat, and a table does not say which of the namesakes a row is from.
    left_out = {name for number, name in enumerate(ids) if any(number % sample for sample in samples)}
    if tool.rewrites_ids:
        left_out |= set(map(accession, left_out))

    def common_rows(table: Path) -> list[Row]:
        rows = [row for row in read_rows(table) if row.pair[0] not in left_out]
        return with_accessions(rows) if tool.rewrites_ids else rows

    scores = agreement(common_rows(tables[0]), common_rows(tables[1]), workload.max_target_seqs)
    return {**scores, "queries": sum(name not in left_out for name in ids)}
