"""Nodes of the tree, and what the hard constraints imply for them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gasrp_pymoo._jit import kernel
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.model.universe import Universe

Choices = NDArray[np.int8]

OPEN, IN, OUT = range(3)
"""What a node has decided about an asset."""

LOW, HIGH, GAP, LAM, ROOT_PRICE = range(5)
"""Columns of ``Nodes.facts``: the returns on which a node lives, and its gap to the incumbent there. To start its
relaxation from, the parent's risk tolerance at LOW and the square root of the price of holding one more asset."""

DEGREE_LOW, DEGREE_HIGH = 5, 6
"""Further columns, for the proof of a membership: the degrees on which a node lives."""

PROFILE_LOW, PROFILE_HIGH, PROFILE, PARTS = 7, 8, 9, 8
"""Further columns, for the frontier's certificate: the returns of a node's last bound, then the gap on each of PARTS
equal parts of them, which is 0 where the node is dead."""


class Nodes(NamedTuple):
    """A row for each node. ``weights`` are the parent's relaxed portfolio at LOW."""

    choices: Choices
    weights: NDArray[np.float32]
    facts: Floats


def empty_nodes(count: int, n: int) -> Nodes:
    """Space for ``count`` nodes."""
    return Nodes(np.zeros((count, n), np.int8), np.zeros((count, n), np.float32), np.zeros((count, PROFILE + PARTS)))


def take(nodes: Nodes, index: Any) -> Nodes:
    """Some of the rows."""
    return Nodes(*(array[index] for array in nodes))


def join(*parts: Nodes) -> Nodes:
    """The rows of all."""
    return Nodes(*map(np.concatenate, zip(*parts, strict=True)))


@kernel
def copy_node(source: Nodes, i: int, target: Nodes, j: int) -> None:
    """Row ``i`` of one set to row ``j`` of another."""
    for asset in range(source.choices.shape[1]):
        target.choices[j, asset], target.weights[j, asset] = source.choices[i, asset], source.weights[i, asset]
    for fact in range(source.facts.shape[1]):
        target.facts[j, fact] = source.facts[i, fact]


@kernel
def list_held(choices: Choices, held: Ints) -> int:
    """Write the positions of the assets that are IN into ``held``, and return their number."""
    count = 0
    for i in range(len(choices)):
        if choices[i] == IN:
            held[count] = i
            count += 1
    return count


@kernel
def count_of_choice(choices: Choices, wanted: int) -> int:
    """How many assets a node has decided so."""
    count = 0
    for choice in choices:
        count += choice == wanted
    return count


@kernel
def propagate(universe: Universe, choices: Choices) -> bool:
    """Decide every open asset that a rule leaves no choice about. False if some rule cannot be met."""
    changed = True
    while changed:
        changed = False
        for rule in range(len(universe.rules)):
            row, certain, possible = universe.rules[rule], 0.0, 0.0
            for i in range(len(choices)):
                certain += row[i] if choices[i] == IN else 0.0
                possible += row[i] if choices[i] != OUT else 0.0
            below_most, above_least = universe.most[rule] - certain, possible - universe.least[rule]
            if below_most < 0 or above_least < 0:
                return False
            if min(below_most, above_least) >= 1:  # no entry of a rule is above 1
                continue
            for i in range(len(choices)):
                if choices[i] == OPEN and (row[i] > below_most or row[i] > above_least):
                    choices[i], changed = OUT if row[i] > below_most else IN, True
    return True
