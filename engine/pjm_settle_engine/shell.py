"""Writes the commands that messages suggest, so that they can be pasted into this system's shell."""

import re
import shlex
import sys
from pathlib import PurePath


def command_line(*arguments: object) -> str:
    """Gives `pjm-settle` with these arguments, each quoted if it needs to be."""
    return " ".join(["pjm-settle", *map(_quoted, arguments)])


def _quoted(argument: object) -> str:
    word = str(argument)
    if isinstance(argument, PurePath) and word.startswith("-"):
        # It would be taken for an option.
        word = f"./{word}"
    if sys.platform != "win32":
        return shlex.quote(word)
    # Windows' command prompt knows only double quotes.
    return word if re.fullmatch(r"[\w.:/\\=-]+", word) else '"' + word.replace('"', '\\"') + '"'
