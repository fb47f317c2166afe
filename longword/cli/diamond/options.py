"""Reads DIAMOND's options: a name with one dash or two, then its values. Of a repeated option, the last counts."""

import re
import shlex
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeVar

from longword.cli.arguments import suggestion
from longword.errors import OptionError

Value = TypeVar("Value")

_SHORT = {
    "p": "threads",
    "d": "db",
    "o": "out",
    "f": "outfmt",
    "q": "query",
    "e": "evalue",
    "k": "max-target-seqs",
    "b": "block-size",
    "c": "index-chunks",
    "t": "tmpdir",
    "F": "frameshift",
    "l": "min-orf",
    "v": "verbose",
    "a": "daa",
    "s": "shapes",
    "x": "xdrop",
    "g": "global-ranking",
}
_NEGATIVE = re.compile(r"-[0-9.]")
# These change only how DIAMOND spends its time, memory and disk, or what it says of that.
_SPEED_SWITCHES = "no-unlink keep-temp-files hit-membuf no-mempool no-ranking no-reorder freq-masking target-indexed"
_SPEED_VALUES = """block-size index-chunks load-threads file-buffer-size minichunk bin algo ext-chunk-size tile-size
    swipe-task-size motif-masking seed-cut freq-sd parallel-tmpdir"""


class Options:
    """A command's options. Each must be taken, or else `finish` refuses it."""

    def __init__(self, command: str, words: Sequence[str]) -> None:
        self.command, self._given, self._known = command, dict[str, list[str]](), set[str]()
        self.invocation, values = " ".join(shlex.join(["diamond", command, *words]).splitlines()), None
        for word in words:
            if word.startswith("--"):
                values = self._given[word[2:]] = []
            elif word.startswith("-") and word != "-" and not _NEGATIVE.match(word):
                if word[1] not in _SHORT:
                    raise OptionError(f"there is no option {word}; long options start with two dashes")
                values = self._given[_SHORT[word[1]]] = [word[2:]] if word[2:] else []
            elif values is None:
                raise OptionError(f"{word!r} follows no option; see `diamond help`")
            else:
                values.append(word)

    def words(self, name: str) -> list[str] | None:
        """Take an option with any number of values, or return None if it is absent."""
        self._known.add(name)
        return self._given.pop(name, None)

    def switch(self, name: str) -> bool:
        if words := self.words(name):
            raise OptionError(f"--{name} takes no value; drop {words[0]!r}")
        return words is not None

    def text(self, name: str) -> str | None:
        if (words := self.words(name)) is not None and len(words) != 1:
            raise OptionError(f"--{name} takes one value; give one, in quotes if it has spaces")
        return None if words is None else words[0]

    def required(self, name: str) -> str:
        if not (text := self.text(name)):
            raise OptionError(f"diamond {self.command} needs --{name}; give it")
        return text

    def number(self, name: str, kind: Callable[[str], Value]) -> Value | None:
        try:
            return None if (text := self.text(name)) is None else kind(text)
        except ValueError:
            raise OptionError(f"--{name} cannot be {text!r}; use a {'whole ' * (kind is int)}number") from None

    def choice(self, name: str, choices: Mapping[str, Value]) -> Value | None:
        if (text := self.text(name)) is not None and text not in choices:
            raise OptionError(f"--{name} {text} is not supported; use one of {', '.join(choices)}")
        return None if text is None else choices[text]

    def one_of(self, names: Collection[str]) -> str | None:
        """Take switches that exclude each other, and return the one that is given."""
        if len(given := list(filter(self.switch, names))) > 1:
            raise OptionError(f"--{given[0]} and --{given[1]} exclude each other; give only one")
        return given[0] if given else None

    def finish(self) -> None:
        for name in _SPEED_SWITCHES.split():
            self.switch(name)
        for name in _SPEED_VALUES.split():
            self.text(name)
        for name in self._given:
            if name.startswith("daa"):
                raise no_archives()
            remedy = suggestion(f"--{name}", [f"--{known}" for known in self._known]) or "drop it"
            raise OptionError(f"Longword's diamond {self.command} has no option --{name}; {remedy}")


def no_archives() -> OptionError:
    return OptionError("DAA files are not supported; use --outfmt 6, or DIAMOND itself for this step")
