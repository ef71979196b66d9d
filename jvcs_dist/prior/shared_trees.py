"""Grows the random forest, by the rules of scikit-learn's, which takes longer to import than most
searches take to run.

The paper's trees all see every row and every feature, so they differ only in how they break ties.
Nearly all ties are between features that part a node's rows alike, and so have the same subtrees.
There each grown tree stands for several, each of which draws its own feature at such a node.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jvcs_dist.compiled.chance import new_stream, uniform
from jvcs_dist.compiled.kernels import inlined, kernel
from jvcs_dist.prior.forest import LEAF, NODE, SPLIT, TIED, Forest

if TYPE_CHECKING:
    from jvcs_dist.settings import Prior

TREES_PER_FIT = 25
_LEAST_GAP = 1e-7  # between values that a split parts
_NONE = -1


class _Sample(NamedTuple):
    """What one tree learns from. It has M of the N rows."""

    values: np.ndarray  # (features, N) float32
    labels: np.ndarray  # (N,) float64
    weights: np.ndarray  # (N,) float64
    ranked: np.ndarray  # (features, M) int32: a node's rows are one span of each, in rising order
    least_rows: int  # of a leaf
    features_tried: int  # at a node
    trees: int  # that this one stands for


class _Room(NamedTuple):
    features: np.ndarray  # (features,) int64: shuffled as they are tried
    members: np.ndarray  # (N,) int32: a node's rows are its span of this
    goes_left: np.ndarray  # (N,) bool
    going_right: np.ndarray  # (N,) int32
    waiting: np.ndarray  # (N + 1, 3) int64: a span, and the node whose right child it is
    tied: np.ndarray  # (features,) SPLIT
    nodes: np.ndarray  # (2 N,) NODE
    splits: np.ndarray  # SPLIT
    stream: np.ndarray


def grow_forest(
    features: np.ndarray,
    labels: np.ndarray,
    counts: np.ndarray,
    settings: "Prior",
    seed: int,
    version: int,
) -> Forest:
    """`counts` says how often each row was seen."""
    (rows, width), random = features.shape, np.random.default_rng(seed)
    shares_fits = not settings.bootstrap and settings.max_features == 1
    fits = -(-settings.trees // TREES_PER_FIT) if shares_fits else settings.trees
    sizes = [len(part) for part in np.array_split(np.arange(settings.trees), fits)]
    values = np.ascontiguousarray(features.T)
    ranked = np.argsort(values, axis=1).astype(np.int32)
    room = _Room(
        np.arange(width),
        np.zeros(rows, np.int32),
        np.zeros(rows, bool),
        np.zeros(rows, np.int32),
        np.zeros((rows + 1, 3), np.int64),
        np.zeros(width, SPLIT),
        np.zeros(2 * rows, NODE),
        np.zeros(rows * sizes[0], SPLIT),
        new_stream(seed),
    )
    roots, nodes, splits, first_split = [0], [], [], 0
    for size in sizes:
        weights = counts
        if settings.bootstrap:
            weights = random.multinomial(counts.sum(), counts / counts.sum())
        sample = _Sample(
            values,
            labels.astype(float),
            weights.astype(float),
            ranked[weights[ranked] > 0].reshape(width, -1),
            settings.min_samples_leaf,
            max(1, int(settings.max_features * width)),
            size,
        )
        room.members[: sample.ranked.shape[1]] = sample.ranked[0]
        grown, used = _grow_tree(sample, room)
        nodes.append(own := room.nodes[:grown].copy())
        splits.append(room.splits[:used].copy())
        own["right"] += roots[-1]
        own["number"][own["feature"] == TIED] += first_split
        roots.append(roots[-1] + grown)
        first_split += used
    return Forest(
        np.concatenate(nodes),
        np.array(roots[:-1], np.int32),
        np.array([2**size - 1 for size in sizes], np.int64),
        np.concatenate(splits),
        settings.percentile,
        version,
    )


@kernel
def _grow_tree(sample: _Sample, room: _Room) -> tuple[int, int]:
    """Depth first. Returns the numbers of nodes and of tied splits."""
    waiting, depth, grown, used = room.waiting, 1, 0, 0
    waiting[0, 0], waiting[0, 1], waiting[0, 2] = 0, sample.ranked.shape[1], _NONE
    while depth:
        depth -= 1
        start, stop, parent = waiting[depth, 0], waiting[depth, 1], waiting[depth, 2]
        if parent != _NONE:
            room.nodes[parent].right = grown
        node = room.nodes[grown]
        mean, feature, middle = _best_split(sample, room, start, stop)
        node.number, node.feature, node.right = mean, LEAF, 0
        if feature != _NONE:
            node.number, node.feature = _between(sample, feature, middle - 1, middle), feature
            _part(sample, room, feature, start, middle, stop)
            if sample.trees > 1:
                used = _draw_ties(sample, room, node, start, middle, stop, used)
            waiting[depth, 0], waiting[depth, 1], waiting[depth, 2] = middle, stop, grown
            left = waiting[depth + 1]
            left[0], left[1], left[2] = start, middle, _NONE
            depth += 2
        grown += 1
    return grown, used


@inlined
def _rises(sample: _Sample, feature: int, first: int, second: int) -> bool:
    values, ranked = sample.values[feature], sample.ranked[feature]
    return values[ranked[first]] + _LEAST_GAP < values[ranked[second]]


@inlined
def _between(sample: _Sample, feature: int, first: int, second: int) -> float:
    values, ranked = sample.values[feature], sample.ranked[feature]
    return values[ranked[first]] / 2.0 + values[ranked[second]] / 2.0


@inlined
def _best_split(sample: _Sample, room: _Room, start: int, stop: int) -> tuple[float, int, int]:
    """A span's mean; and the split that leaves the least squared error, as a feature and the place
    where its right side begins."""
    labels, weights, features = sample.labels, sample.weights, room.features
    weight, total, low, high = 0.0, 0.0, np.inf, -np.inf
    for row in room.members[start:stop]:
        weight, total = weight + weights[row], total + weights[row] * labels[row]
        low, high = min(low, labels[row]), max(high, labels[row])
    mean, best, chosen, middle, any_varies = total / weight, -1.0, _NONE, 0, False
    for tried in range(len(features) if high > low else 0):
        if tried >= sample.features_tried and any_varies:
            break
        drawn = tried + int(uniform(room.stream) * (len(features) - tried))
        feature = features[drawn]
        features[drawn], features[tried] = features[tried], feature
        if not _rises(sample, feature, start, stop - 1):
            continue
        any_varies, left, excess = True, 0.0, 0.0
        for place in range(start + 1, stop - sample.least_rows + 1):
            row = sample.ranked[feature, place - 1]
            left, excess = left + weights[row], excess + weights[row] * (labels[row] - mean)
            if place - start >= sample.least_rows and _rises(sample, feature, place - 1, place):
                gain = excess * excess / (left * (weight - left))
                if gain > best:
                    best, chosen, middle = gain, feature, place
    return mean, chosen, middle


@inlined
def _part(sample: _Sample, room: _Room, chosen: int, start: int, middle: int, stop: int) -> None:
    """Put the left side's rows first in each feature's span, keeping their order."""
    for place in range(start, stop):
        room.members[place] = sample.ranked[chosen, place]
        room.goes_left[room.members[place]] = place < middle
    for feature in range(len(sample.ranked)):
        if not _rises(sample, feature, start, stop - 1):  # then any of its rows stands for all
            continue
        ranked, left, right = sample.ranked[feature], start, 0
        for place in range(start, stop):
            row = ranked[left] = room.going_right[right] = ranked[place]
            left, right = left + room.goes_left[row], right + 1 - room.goes_left[row]
        for place in range(right):
            ranked[middle + place] = room.going_right[place]


@inlined
def _draw_ties(
    sample: _Sample, room: _Room, node: np.record, start: int, middle: int, stop: int, used: int
) -> int:
    """Give each tree one of the features that part these rows alike."""
    count = 0
    for feature in range(len(sample.ranked)):
        for below, above in ((middle - 1, middle), (stop - 1, start)):
            if _rises(sample, feature, below, above):
                split = room.tied[count]
                split.threshold = _between(sample, feature, below, above)
                split.feature, split.is_flipped, split.trees = feature, above == start, 0
                count += 1
    if count > 1:
        for tree in range(sample.trees):
            room.tied[int(uniform(room.stream) * count)].trees |= 1 << tree
        node.feature, node.number = TIED, used
        for split in room.tied[:count]:
            if split.trees:
                room.splits[used] = split
                used += 1
        room.splits[used - 1].is_last = True
    return used
