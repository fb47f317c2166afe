"""What the commands of this package share: flags, progress and the way errors are shown."""

import logging
import sys
from pathlib import Path
from typing import Any

import click

from eval.inputs import DEFAULT_FOLDER
from longword.errors import LongwordError

SETTINGS = {"help_option_names": ["-h", "-help", "--help"], "max_content_width": 120}
FILE = click.Path(dir_okay=False, path_type=Path)


class ListOf(click.ParamType):
    """A flag's list of items, separated by commas or spaces."""

    name = "list"

    def __init__(self, item: click.ParamType) -> None:
        self._item = item

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[Any]:
        return [self._item.convert(word, param, ctx) for word in value.replace(",", " ").split()]


folder_option = click.option(
    "-folder",
    type=click.Path(file_okay=False, path_type=Path, resolve_path=True),
    default=DEFAULT_FOLDER,
    help="Where inputs, databases and tables are kept.  [default: ~/.cache/longword-workloads]",
)


def run_command(command: click.Command) -> None:
    logging.basicConfig(format="%(message)s")
    logging.getLogger("longword").setLevel(logging.INFO)
    try:
        command.main(standalone_mode=False)
    except click.ClickException as error:
        sys.exit(f"error: {error.format_message()}")
    except (LongwordError, OSError) as error:
        sys.exit(f"error: {error}")
    except click.Abort:
        sys.exit("interrupted; finished measurements are kept")
