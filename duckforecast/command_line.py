"""Writes a command that the user can paste into this system's shell."""

import re
import shlex
import sys
from collections.abc import Iterable

_PLAIN_ON_WINDOWS = re.compile(r"[\w./\\:-]+")
_EXPANDED_BY_POWERSHELL = re.compile(r'[`"“”„]|\$[^\\]')


def command_line(words: Iterable[object]) -> str:
    line = " ".join(map(shell_word, words))
    # PowerShell takes a quoted first word for text, and not for a program.
    return f"& {line}" if sys.platform == "win32" and line.startswith(("'", '"')) else line


def shell_word(word: object) -> str:
    """On Windows, double quotes suit both cmd and PowerShell. Where no form suits both, it is PowerShell's."""
    text = str(word)
    if sys.platform != "win32":
        return shlex.quote(text)
    if _PLAIN_ON_WINDOWS.fullmatch(text):
        return text
    if _EXPANDED_BY_POWERSHELL.search(text):
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", text) + "'"
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", text) + '"'  # A last backslash would escape the quote.
