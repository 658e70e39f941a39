# SPDX-License-Identifier: GPL-2.0-or-later
"""Reads OpenWrt's UCI: a file of /etc/config, or what "uci export" or "uci show" prints."""

import re
from dataclasses import dataclass, field

from .source import Setting, Unreadable, check_one_line, statements

PACKAGE = "mwan3"
SHOWN = re.compile(r"([\w-]+)\.([^.=]+)(?:\.([^.=]+))?=(.*)", re.DOTALL)


@dataclass
class Section:
    """A "config" line and its options. The path of an option is its name and its value."""

    kind: str
    name: str
    header: Setting
    options: list[Setting] = field(default_factory=list)

    @property
    def settings(self) -> list[Setting]:
        return [self.header, *self.options]

    def all(self, key: str) -> list[Setting]:
        """The values of a list."""
        return [option for option in self.options if option.path[0] == key and option.value]

    def get(self, key: str) -> Setting | None:
        """The value of an option. As in UCI, the last one counts, and an empty one is none."""
        found = [option for option in self.options if option.path[0] == key]
        for earlier in found[:-1]:
            earlier.remark = f"line {found[-1].line} replaces it"
        return found[-1] if found and found[-1].value else None

    def text(self, key: str, default: str = "") -> str:
        """Carry an option, and return its value."""
        option = self.get(key)
        return option.carry() if option else default

    def flag(self, key: str, default: bool = False) -> bool:
        """Carry an option that is on or off."""
        option = self.get(key)
        if option and option.value.lower() in ("1", "on", "true", "yes", "enabled"):
            return bool(option.carry())
        if option and option.value.lower() in ("0", "off", "false", "no", "disabled"):
            return not option.carry()
        if option:
            option.remark = f"this is neither 0 nor 1, so it counts as {default:d}"
        return default

    def number(self, key: str, least: int, most: int, default: int) -> int:
        """Carry an option that is a whole number."""
        option = self.get(key)
        number = option.number(least, most) if option else None
        return default if number is None else number


class Reader:
    """Collects mwan3's sections, and one setting for each other package."""

    def __init__(self) -> None:
        self.sections: dict[str, Section] = {}
        self.others: dict[str, Setting] = {}
        self.package = PACKAGE
        self.current: Section | None = None

    def enter_package(self, line: int, name: str) -> None:
        self.package, self.current = name, None
        if name != PACKAGE:
            # Its values may be passwords, so they are not quoted.
            self.others.setdefault(name, Setting(line, (name,), f"package {name}",
                                                 "only the package mwan3 is read"))

    def enter_section(self, line: int, kind: str, name: str) -> None:
        """As in UCI, a name that comes again continues its section."""
        name = name or f"@{kind}[{sum(each.kind == kind for each in self.sections.values())}]"
        header = Setting(line, (kind, name), f"config {kind} {name}")
        self.current = self.sections.setdefault(name, Section(kind, name, header))
        if self.current.kind != kind:
            raise Unreadable(f"line {line}: the name {name} is that of the {self.current.kind} in "
                             f"line {self.current.header.line}")

    def add(self, line: int, key: str, value: str) -> None:
        if not self.current:
            raise Unreadable(f'line {line}: {key} comes before the "config" line of its section')
        self.current.options.append(Setting(line, (key, value.strip()),
                                            f"{self.current.name} {key} '{value}'"))
        if not value.strip():
            self.current.options[-1].remark = "it is empty"

    def read_shown(self, line: int, shown: re.Match[str], more: list[str]) -> None:
        package, section, key, value = shown.groups()
        self.enter_package(line, package)
        if package != PACKAGE:
            return
        check_one_line(line, [value, *more])
        if not key:
            self.enter_section(line, value, section)
            return
        self.current = self.sections.get(section)
        for each in (value, *more):
            self.add(line, key, each)

    def read(self, line: int, words: list[str]) -> None:
        keyword, *rest = words
        if shown := SHOWN.fullmatch(keyword):
            self.read_shown(line, shown, rest)
        elif keyword == "package" and len(rest) == 1:
            self.enter_package(line, rest[0])
        elif self.package == PACKAGE:
            check_one_line(line, words)
            if keyword == "config" and len(rest) in (1, 2):
                self.enter_section(line, rest[0], "".join(rest[1:]))
            elif keyword in ("option", "list") and rest:
                self.add(line, rest[0], " ".join(rest[1:]))
            else:
                raise Unreadable(f'line {line}: expected "config TYPE [NAME]", "option NAME VALUE" '
                                 f'or "list NAME VALUE", but it begins with {keyword[:40]!r}')


def read(text: str) -> tuple[list[Section], list[Setting]]:
    """mwan3's sections in their order, and one setting for each other package of the text."""
    reader = Reader()
    for line, words in statements(text):
        reader.read(line, words)
    return list(reader.sections.values()), list(reader.others.values())
