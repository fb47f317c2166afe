"""Checks a command line's flags before click parses it, and its files afterwards.

click would read an unknown `-html` as the short options -h -t -m -l, and would keep the last of a repeated flag.
"""

from collections.abc import Collection, Sequence

import click

from longword.cli.refusals import REMEDIES
from longword.errors import OptionError
from longword.files.atomic import protect, refuse_sharing
from longword.options.fields import OWNERS

_OUTPUT_FLAGS = ("-out", "-json", "-plot", "-state")  # by their starts


def check_flags(command: click.Command, context: click.Context, arguments: Sequence[str]) -> None:
    parameters = command.get_params(context)
    options = {
        name: option
        for option in parameters
        if isinstance(option, click.Option)
        for name in (*option.opts, *option.secondary_opts)
    }
    takes_operands = any(isinstance(parameter, click.Argument) for parameter in parameters)
    see_help = f"see `{context.command_path} -help`"
    seen, words = set(), iter(arguments)
    for word in words:
        if word == "--" and takes_operands:
            return
        if word == "-" or not word.startswith("-"):
            if not takes_operands:
                raise OptionError(f"{word!r} follows no flag; quote a value that has spaces, or {see_help}")
            if not context.allow_interspersed_args:  # the rest is another program's
                return
            continue
        name, has_value = word.partition("=")[0], "=" in word
        option = options.get(name)
        if option is None and (remedy := REMEDIES.get(command.name or "", {}).get(name)):
            raise OptionError(f"BLAST+'s flag {name} is not supported; {remedy}")
        if option is None and name[1:] in OWNERS:
            owners = " and ".join(map(str, OWNERS[name[1:]]))
            raise OptionError(f"{name} belongs to {owners}, not {command.name}; drop it, or {see_help}")
        if option is None:
            raise OptionError(f"there is no flag {name}; {suggestion(name, options) or see_help}")
        if option.name in seen and not (option.multiple or option.count):
            raise OptionError(f"{name} is given twice; give it once")
        seen.add(option.name)
        if not (option.is_flag or option.count or has_value):
            for _ in range(option.nargs):
                value = next(words, None)
                if value is None or value in options:
                    raise OptionError(f"{name} needs a value; {see_help}")


def claim_files(context: click.Context) -> None:
    """Any flag that takes a FILE or PATH names an input, unless it is known to name an output."""
    outputs: list[str] = []
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        if not value or (parameter.metavar or parameter.type.name).upper() not in ("FILE", "PATH"):
            continue
        if parameter.opts[0].startswith(_OUTPUT_FLAGS):
            refuse_sharing(value, outputs)
            outputs.append(value)
        else:
            protect(value if isinstance(value, tuple) else [value])


def suggestion(word: str, known: Collection[str]) -> str | None:
    import difflib

    close = difflib.get_close_matches(word, known, 1, 0.7)
    return f"did you mean {close[0]}?" if close else None
