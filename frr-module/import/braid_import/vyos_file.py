# SPDX-License-Identifier: GPL-2.0-or-later
"""Reads VyOS's configuration, as "set" commands or as the tree of config.boot."""

import re
from collections.abc import Iterator

from .source import QUOTED, Setting, Unreadable, check_one_line, statements, tokens, unquote

WAN = ("load-balancing", "wan")

# "show load-balancing wan" prints these without the levels above them.
IN_WAN = {"interface-health", "rule", "disable-source-nat", "enable-local-traffic",
          "flush-connections", "hook", "only-default-route", "sticky-connections"}

NO_SETTING = {"configure", "commit", "commit-confirm", "save", "exit", "comment", "compare", "top"}

TREE_TOKEN = re.compile(
    r"(?P<end>\n)|[^\S\n]+|/\*.*?\*/|(?://|\#)[^\n]*|(?P<open>\{)|(?P<close>\})"
    rf"""|(?P<quoted>{QUOTED})|(?P<word>(?!/\*)[^\s{{}}'"][^\s{{}}]*)""", re.DOTALL)

Path = tuple[str, ...]


def whole(path: Path) -> Path:
    """The path from the top of the configuration, for one from a part of it."""
    return WAN + path if path[0] in IN_WAN else WAN[:1] + path if path[0] == "wan" else path


def read_commands(text: str) -> list[tuple[int, Path]]:
    paths: list[tuple[int, Path]] = []
    for line, (verb, *words) in statements(text):
        if verb == "set" and words:
            paths.append((line, whole(tuple(words))))
        elif verb == "delete" and words:
            gone = whole(tuple(words))
            paths = [each for each in paths if each[1][:len(gone)] != gone]
        elif verb not in NO_SETTING:
            raise Unreadable(f'line {line}: expected a "set" command, but it begins with '
                             f"{verb[:40]!r}")
    return paths


def read_tree(text: str) -> Iterator[tuple[int, Path]]:
    """Yields the leaves, and the nodes that are empty."""
    blocks: list[tuple[int, Path]] = [(0, ())]
    words: list[str] = []
    empty = False
    for line, kind, token in tokens(text + "\n", TREE_TOKEN):
        if kind == "word" and not words and token[0] in "+->":
            raise Unreadable(f"line {line}: {token[0]!r} marks a change that is not committed; "
                             "commit or discard it, and save the configuration again")
        if kind in ("word", "quoted"):
            words.append(unquote(token) if kind == "quoted" else token)
            continue
        path = blocks[-1][1] + tuple(words)
        if kind == "open" and not words:
            raise Unreadable(f'line {line}: "{{" must follow the name of its node, on one line')
        if kind == "open":
            blocks.append((line, path))
        elif words or (kind == "close" and empty):
            yield (line if words else blocks[-1][0]), whole(path)
        empty = kind == "open" or (empty and not words and kind == "end")
        words = []
        if kind == "close" and len(blocks) == 1:
            raise Unreadable(f'line {line}: this "}}" closes nothing')
        if kind == "close":
            blocks.pop()
    if len(blocks) > 1:
        raise Unreadable(f'line {blocks[-1][0]}: this "{{" is not closed')


def read(text: str) -> list[Setting]:
    """One setting for each leaf, with its path from the top of the configuration."""
    is_tree = not re.search(r"^\s*set\s+\S+[^{\n]*$", text, re.MULTILINE) or re.search(
        r"^\s*\}\s*$", text, re.MULTILINE)
    settings = []
    for line, path in read_tree(text) if is_tree else read_commands(text):
        if path[:2] == WAN:
            check_one_line(line, path)
        settings.append(Setting(line, path, " ".join(path[2:])))
    return settings
