# SPDX-License-Identifier: GPL-2.0-or-later
"""Topologies from GML files. A link's length in km is its "dist"."""

import collections
import re

import networkx  # type: ignore[import-untyped]

from lab.net import LabError
from lab.topology import Link, Topology

BYTES_MAX = 4 << 20
ROUTERS_MAX = 300
LINKS_MAX = 1000
DEGREE_MAX = 62
KM_MAX = 20000


def parse(text: str) -> networkx.MultiGraph:
    """networkx refuses text that is not ASCII, and parallel links that are not announced."""
    text = re.sub(r'"[^"]*"|#[^\r\n]*',
                  lambda found: '""' * (found[0][0] == '"') + "\n" * found[0].count("\n"), text)
    text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    try:
        return networkx.parse_gml(text.splitlines(), label=None)
    except networkx.NetworkXError as error:
        raise LabError(str(error)) from error
    except (AttributeError, TypeError, ValueError, RecursionError) as error:
        raise LabError("a graph, node or edge is not a list of single values") from error


def length(a: object, b: object, km: object) -> float:
    if not isinstance(km, (int, float)) or not 0 <= km <= KM_MAX:
        raise LabError(f"the dist of the link from {a} to {b} is not from 0 to {KM_MAX} km")
    return km or 1


def convert(graph: networkx.MultiGraph) -> tuple[Topology, list[int]]:
    if graph.is_directed():
        raise LabError("the graph is directed, but links go both ways")
    if not all(isinstance(node, int) for node in graph):
        raise LabError("a node's id is not a whole number")
    if not 2 <= len(graph) <= ROUTERS_MAX or graph.size() > LINKS_MAX:
        raise LabError(f"it has {len(graph)} nodes and {graph.size()} links; the limits are "
                       f"2 to {ROUTERS_MAX} nodes and {LINKS_MAX} links")
    ids = sorted(graph)
    number = {node: n for n, node in enumerate(ids, 1)}
    links = [Link(number[a], number[b], length(a, b, km))
             for a, b, km in graph.edges(data="dist", default=1) if a != b]
    for n, degree in collections.Counter(n for link in links for n in link[:2]).items():
        if degree > DEGREE_MAX:
            raise LabError(f"node {ids[int(n) - 1]} has {degree} links; the limit is {DEGREE_MAX}")
    return Topology(len(ids), links), ids


def read(path: str) -> tuple[Topology, list[int]]:
    """The topology, without self-loops, and the file's id for each of its routers."""
    try:
        with open(path, "rb") as file:
            content = file.read(BYTES_MAX + 1)
        if len(content) > BYTES_MAX:
            raise LabError(f"it is larger than {BYTES_MAX >> 20} MiB")
        return convert(parse(content.decode("utf-8-sig", "replace")))
    except (LabError, OSError) as error:
        raise LabError(f"cannot use {path}: {error}") from error
