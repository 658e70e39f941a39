# SPDX-License-Identifier: GPL-2.0-or-later
"""The input: its text, its words, and the settings that it holds."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

SIZE_LIMIT = 16 << 20

# Word processors and web pages put these in place of plain quotes and spaces.
PLAIN = str.maketrans("\u2018\u2019\u201c\u201d\u00a0", "''\"\" ", "\ufeff\u200b")

QUOTED = r"""'[^']*'|"(?:[^"\\]|\\.)*\""""
SHELL_TOKEN = re.compile(
    rf"""(?P<end>[\n;])|[^\S\n]+|\\\n|\#[^\n]*|(?P<word>(?:{QUOTED}|\\.|[^\s;'"\\])+)""", re.DOTALL)

# A line that was copied from a terminal together with the configuration.
PROMPT = re.compile(r"^ *([\w.-]+@[\w.-]+(:\S*)?[#$]|\[edit\b[^\]\n]*\])( +|$)(?P<typed>.*)",
                    re.MULTILINE)


class Unreadable(Exception):
    """The file cannot be imported at all. The message names the line, if there is one."""


class Unsupported(Exception):
    """One value cannot be carried over. The message says why."""


@dataclass
class Setting:
    """One value of the input. The label is how a comment quotes it."""

    line: int
    path: tuple[str, ...]
    label: str
    remark: str = "braid has no such setting"

    @property
    def value(self) -> str:
        return self.path[-1]

    def carry(self) -> str:
        """Record that the output has this setting's meaning, and return its value."""
        self.remark = ""
        return self.value

    def number(self, least: int, most: int) -> int | None:
        """Carry a whole number, or leave a remark and return None. One beyond a limit is cut."""
        if not re.fullmatch(r"[0-9]{1,12}", self.value):
            self.remark = "this is not a whole number"
            return None
        given = int(self.carry())
        number = min(max(given, least), most)
        if number != given:
            self.remark = f"braid allows {least} to {most}, so it has {number}"
        return number


def remark_all(settings: Iterable[Setting], remark: str) -> None:
    """Give all these settings the same remark."""
    for setting in settings:
        setting.remark = remark


def decode(data: bytes) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, with any kind of line ends.

    A terminal's colours and prompts are removed, with the typed commands that set nothing.
    """
    if len(data) > SIZE_LIMIT:
        raise Unreadable(f"the file has more than {SIZE_LIMIT >> 20} MiB")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise Unreadable("this is not a text file; unpack a backup archive first")
    text = re.sub(r"\r+\n|\r", "\n", text.translate(PLAIN)).rstrip("\x1a")
    text = re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", text)
    return PROMPT.sub(lambda found: found["typed"] if found["typed"].startswith(
        ("set ", "delete ")) else "", text)


def unquote(word: str) -> str:
    """A word without its quotes and backslashes, as a shell reads it."""
    def bare(found: re.Match[str]) -> str:
        part = found[0]
        if part[0] == "\\":
            return part[1:].strip("\n")
        return part[1:-1] if part[0] == "'" else re.sub(r'\\(["\\])', r"\1", part[1:-1])

    return re.sub(rf"{QUOTED}|\\.", bare, word, flags=re.DOTALL)


def tokens(text: str, pattern: re.Pattern[str]) -> Iterator[tuple[int, str, str]]:
    """The line, group name and text of each match of the pattern that has a named group."""
    line, position, suspect = 1, 0, 0
    while position < len(text):
        found = pattern.match(text, position)
        if not found:
            raise Unreadable(f"line {suspect or line}: a quote or a comment is not closed")
        # A lost quote pairs up with later ones, so the mistake is where a word first ran on.
        if not suspect and found.lastgroup in ("word", "quoted") and "\n" in found[0]:
            suspect = line
        if found.lastgroup:
            yield line, found.lastgroup, found[0]
        line += found[0].count("\n")
        position = found.end()


def statements(text: str) -> Iterator[tuple[int, list[str]]]:
    """The line and the words of each statement, in the syntax of a shell."""
    first = 0
    words: list[str] = []
    for line, kind, token in tokens(text + "\n\n", SHELL_TOKEN):
        if kind == "word":
            first = first if words else line
            words.append(unquote(token))
        elif words:
            yield first, words
            words = []


def check_one_line(line: int, words: Iterable[str]) -> None:
    """No setting of a load balancer has several lines, so such a word comes from a lost quote."""
    if any("\n" in word for word in words):
        raise Unreadable(f"line {line}: a quote is not closed")
