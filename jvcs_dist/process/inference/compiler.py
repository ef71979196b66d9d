"""Unrolls variable elimination on a network into an arithmetic circuit."""

from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.process.inference.circuit import FIRST_WEIGHT, ONE, ZERO, Circuit
from jvcs_dist.process.inference.ordering import elimination_order

_LARGE = 2**16  # table entries


class _Factor(NamedTuple):
    scope: tuple[int, ...]  # ascending node numbers
    slots: np.ndarray  # an axis for each of those; float64 for numbers that have no slot yet

    def over(self, scope: Sequence[int]) -> np.ndarray:
        sizes = dict(zip(self.scope, self.slots.shape, strict=True))
        return self.slots.reshape([sizes.get(node, 1) for node in scope])


class _Builder:
    """Numbers the slots, folding constants and sharing repeated operations.

    An operation's slot is negative until `finish`, when the number of leaves is known.
    """

    def __init__(self, weighted: int) -> None:
        self.leaves = [0.0, 1.0] + [1.0] * (2 * weighted)
        self._weights = range(FIRST_WEIGHT, len(self.leaves))
        self._slot_of = {0.0: ZERO, 1.0: ONE}
        self._value_of = {ZERO: 0.0, ONE: 1.0}
        self._operations: dict[tuple[int, int, int, int], int] = {}

    def constant(self, value: float) -> int:
        if value not in self._slot_of:
            self._slot_of[value] = len(self.leaves)
            self._value_of[len(self.leaves)] = value
            self.leaves.append(value)
        return self._slot_of[value]

    def placed(self, factor: _Factor) -> _Factor:
        if factor.slots.dtype.kind != "f":
            return factor
        return factor._replace(slots=np.vectorize(self.constant, otypes=[np.int64])(factor.slots))

    def products(self, a: int, b: int, c: int = ZERO, d: int = ZERO) -> int:
        """The slot of a * b + c * d."""
        terms = sorted((min(term), max(term)) for term in ((a, b), (c, d)) if ZERO not in term)
        known = self._value_of
        if all(x in known and y in known for x, y in terms):
            return self.constant(sum(known[x] * known[y] for x, y in terms))
        if len(terms) == 1 and ONE in terms[0]:
            return sum(terms[0]) - ONE
        (a, b), (c, d) = [*terms, (ZERO, ZERO)][:2]
        return self._operations.setdefault((a, b, c, d), -1 - len(self._operations))

    def finish(self, root: int, focus: int) -> Circuit:
        forward_steps = len(self._operations)
        outputs = [root, focus, *self._differentiate(root)]

        def numbered(slots: list) -> np.ndarray:
            array = np.array(slots, np.int64)
            return np.where(array < 0, len(self.leaves) - 1 - array, array).astype(np.uint32)

        root, focus = numbered(outputs[:2]).tolist()
        operations = numbered(list(self._operations)).reshape(-1, 4)
        derivatives = numbered(outputs[2:])
        return Circuit(np.array(self.leaves), operations, forward_steps, root, focus, derivatives)

    def _differentiate(self, root: int) -> list[int]:
        """Append the chain rule, from the root down, and return the weights' derivatives."""
        terms: dict[int, list[int]] = defaultdict(list, {root: [ONE, ONE]})

        def derivative(slot: int) -> int:
            factors = terms.pop(slot, [ZERO, ZERO])
            result = self.products(*factors[:4])
            for index in range(4, len(factors), 2):
                result = self.products(factors[index], factors[index + 1], result, ONE)
            return result

        for (a, b, c, d), slot in reversed(list(self._operations.items())):
            outer = derivative(slot)
            for operand, other in ((a, b), (b, a), (c, d), (d, c)):
                if operand not in self._value_of:
                    terms[operand] += [outer, other]
        return [derivative(slot) for slot in self._weights]


def compile_network(
    tables: Mapping[Hashable, tuple[Sequence[Hashable], np.ndarray, int]],
    weighted: Sequence[Hashable],
    focus: Hashable,
    needed: Container[Hashable],
) -> Circuit:
    """The circuit of a network, with weights on the pass and the fail of each of `weighted`.

    Each table is a node's parents, its chances with an axis for each and then for itself, and how
    many of its first states mean pass. `focus` is eliminated last, so that its marginal needs no
    backward pass. A weighted node that has no table, or no passing state, has derivatives of 0.
    So has one that is not `needed`, in a large network: there it is summed out beforehand.
    """
    labels = list(dict.fromkeys([*weighted, *tables]))
    number = {label: node for node, label in enumerate(labels)}
    scopes = [[number[n] for n in (*table[0], label)] for label, table in tables.items()]
    states = [tables[label][1].shape[-1] if label in tables else 1 for label in labels]
    order, entries = elimination_order(scopes, states, number[focus], labels)

    builder = _Builder(len(weighted))
    factors = [
        _Factor((node,), FIRST_WEIGHT + 2 * node + (np.arange(states[node]) >= tables[label][2]))
        for node, label in enumerate(weighted)
        if label in tables and tables[label][2] and (label in needed or entries <= _LARGE)
    ]
    for scope, (_, chances, _) in zip(scopes, tables.values(), strict=True):
        # Slots are numbered in the order of memory, here with the node's own axis first. That
        # fixes the rounding, and so how the paper's search breaks ties: it must not change.
        laid_out = np.moveaxis(np.moveaxis(chances, -1, 0).copy(), 0, -1)
        factor = _Factor(tuple(sorted(scope)), laid_out.transpose(np.argsort(scope)))
        factors.append(builder.placed(factor) if entries <= _LARGE else factor)
    for node in order:
        bucket = [factor for factor in factors if node in factor.scope]
        factors = [factor for factor in factors if node not in factor.scope]
        factors.append(_eliminate(builder, bucket, node, states[node]))

    def total(slots: Sequence[int]) -> int:
        return reduce(lambda left, right: builder.products(left, ONE, right, ONE), slots)

    columns = (
        np.broadcast_to(builder.placed(factor).slots, states[number[focus]]).tolist()
        for factor in factors
    )
    by_state = [reduce(builder.products, slots) for slots in zip(*columns, strict=True)]
    passing = tables[focus][2]
    passed = total(by_state[:passing])
    return builder.finish(total([passed, *by_state[passing:]]), passed)


def _eliminate(builder: _Builder, bucket: list[_Factor], node: int, states: int) -> _Factor:
    """Multiply the factors, smallest first, and sum the node out in the last product."""
    products: Callable[..., np.ndarray] = _products_of_numbers
    left = _Factor((node,), np.ones(states))
    if any(factor.slots.dtype.kind != "f" for factor in bucket):
        products = np.vectorize(builder.products, otypes=[np.int64])
        left, bucket = builder.placed(left), [*map(builder.placed, bucket)]
    *rest, right = sorted(bucket, key=lambda factor: len(factor.scope))
    for factor in rest:
        scope = tuple(sorted({*left.scope, *factor.scope}))
        left = _Factor(scope, products(left.over(scope), factor.over(scope)))
    scope = tuple(sorted({*left.scope, *right.scope}))
    x, y = (np.moveaxis(factor.over(scope), scope.index(node), 0) for factor in (left, right))
    summed = products(x[0], y[0], x[1], y[1]) if states > 1 else products(x[0], y[0])
    for state in range(2, states):
        summed = products(x[state], y[state], summed, ONE)
    return _Factor(tuple(other for other in scope if other != node), summed)


def _products_of_numbers(a: np.ndarray, b: np.ndarray, c: Any = 0.0, d: Any = 0.0) -> np.ndarray:
    """The slots ZERO and ONE are also those numbers, so this can stand for `_Builder.products`."""
    return np.asarray(a * b + c * d)
