"""The output folder: the names in it, and the work that waits there until a run ends."""

import contextlib
import functools
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from longword.errors import OptionError, OutputError
from longword.files.atomic import refuse_overwriting
from longword.files.work_folders import holds_batches, locked, telling_how_to_resume
from longword.process.stopping import on_sudden_exit

TABLE, PARQUET, FASTA = "annotations.tsv", "annotations.parquet", "annotated.fa"
PAGE, RECORD = "report.html", "run.json"
WORK = "annotate.unfinished"


def output_names(parquet: bool) -> list[str]:
    return [TABLE, *[PARQUET] * parquet, FASTA, PAGE, RECORD]


def check_folder(folder: Path, names: Sequence[str], inputs: Iterable[str | Path | None]) -> None:
    """Refuse at once what would otherwise fail, or do harm, after hours of searching."""
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise OptionError(f"{folder} is not a folder, and annotate writes several files; give -out a folder's name")
    sources = [source for source in inputs if source is not None]
    for path in (folder / name for name in names):
        refuse_overwriting(path, sources)
        if os.path.isdir(path) or (os.path.exists(path) and not os.access(path, os.W_OK)):
            raise OutputError(f"cannot write {path}: it is a folder or is write-protected; choose another -out")
    for source in sources:
        if Path(os.path.realpath(source)).is_relative_to(os.path.realpath(folder / WORK)):
            raise OptionError(f"the input {source} is in {folder / WORK}, which annotate removes; move it elsewhere")


@contextlib.contextmanager
def work_folder(folder: Path, names: Sequence[str], resumes: bool) -> Iterator[Path]:
    """Make and lock the folder for unfinished work. A failure leaves its checkpoints, and nothing else."""
    work = folder / WORK
    clean = functools.partial(_remove_all_but_checkpoints, work, None if os.path.exists(folder) else folder)
    with _explained(folder), contextlib.ExitStack() as stack:
        work.mkdir(parents=True, exist_ok=True)
        stack.enter_context(locked(work))
        if resumes:
            stack.enter_context(telling_how_to_resume(work))
        for name in names:  # what a kill left
            for partial in folder.glob(f"{name}.{'[0-9a-f]' * 12}.partial"):
                partial.unlink()
        try:
            with _explained(folder), on_sudden_exit(clean):
                yield work
        except BaseException:
            with contextlib.suppress(OSError):
                clean()
            raise
    shutil.rmtree(work, ignore_errors=True)


@contextlib.contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as failure:
        remedy = "check the folder's permissions and its disk's free space"
        raise OutputError(f"cannot write in {folder}: {failure.strerror or failure}; {remedy}") from failure


def _remove_all_but_checkpoints(work: Path, new_folder: Path | None) -> None:
    for path in work.iterdir():
        if not path.is_dir():
            path.unlink()
        elif not holds_batches(path):
            shutil.rmtree(path)
    work.rmdir()
    if new_folder is not None:
        new_folder.rmdir()
