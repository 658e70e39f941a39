# SPDX-License-Identifier: GPL-2.0-or-later
"""Matrices of round-trip times, in milliseconds. 0 stands for no link."""

import csv
import itertools
import math
import random

from lab.net import LabError

type Matrix = list[list[float]]

SITES_MAX = 1000
RTT_MAX = 900


def is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def read(path: str) -> Matrix:
    """A square CSV, with or without names along its edges. The two directions are averaged."""
    with open(path, newline="", encoding="utf-8-sig", errors="replace") as file:
        try:
            rows = [row for row in csv.reader(file) if row]
        except csv.Error as error:
            raise LabError(f"{path} is not CSV: {error}") from error
    named = int(bool(rows) and not is_number(rows[0][0]))
    rows = [row[named:] for row in rows[named:]]
    if not 2 <= len(rows) <= SITES_MAX:
        raise LabError(f"{path} has {len(rows)} sites; it needs 2 to {SITES_MAX}")
    for line, row in enumerate(rows, 1 + named):
        if len(row) != len(rows):
            raise LabError(f"{path}: row {line} has {len(row)} times for {len(rows)} sites")
        for cell in row:
            if cell.strip() and not (is_number(cell) and 0 <= float(cell) <= RTT_MAX):
                raise LabError(f"{path}: row {line}: {cell[:20]!r} is not 0 to {RTT_MAX} ms")

    def between(a: int, b: int) -> float:
        known = [time for cell in (rows[a][b], rows[b][a]) if (time := float(cell.strip() or 0))]
        return sum(known) / len(known) if known and a != b else 0

    return [[between(a, b) for b in range(len(rows))] for a in range(len(rows))]


def invent(sites: int) -> Matrix:
    """Points on a plane, and links that make detours."""
    dice = random.Random(1)
    places = [(dice.uniform(0, 150), dice.uniform(0, 80)) for _ in range(sites)]
    matrix = [[0.0] * sites for _ in places]
    for a, b in itertools.combinations(range(sites), 2):
        matrix[a][b] = matrix[b][a] = 2 + math.dist(places[a], places[b]) * dice.uniform(1, 2)
    return matrix


def spread(matrix: Matrix, count: int) -> Matrix:
    """The matrix of count sites, taken at even steps through the list."""
    count = min(count, len(matrix))
    chosen = [index * len(matrix) // count for index in range(count)]
    return [[matrix[a][b] for b in chosen] for a in chosen]


def best(matrix: Matrix) -> Matrix:
    """The least round trip between each two sites, through any relays; inf if there is no way."""
    sites = range(len(matrix))
    least = [[0 if a == b else matrix[a][b] or math.inf for b in sites] for a in sites]
    for relay, a, b in itertools.product(sites, repeat=3):
        least[a][b] = min(least[a][b], least[a][relay] + least[relay][b])
    return least
