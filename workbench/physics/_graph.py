"""Shortest paths on a graph whose nodes lie on the interfaces of a layered model (Moser, 1991).

Node `k * n + i` is the point of interface k at x[i]. An edge is a straight leg inside one layer, or a step along an
interface, so no path can leave the ground. `slowness` is (layer, x), and `integral` its running integral over x.
"""

import numpy as np
from numba import njit

from workbench.data.arrays import JIT, Array


@njit(inline="always", **JIT)
def _add(edges: Array, weights: Array, count: int, start: int, end: int, layer: int, time: float) -> int:
    if count < weights.size:
        edges[count, 0], edges[count, 1], edges[count, 2], weights[count] = start, end, layer, time
    return count + 1


@njit(**JIT)
def _fan(
    x: Array, z: Array, slowness: Array, integral: Array, glide: Array, layer: int, i: int, origin: float, own: int,
    reach: float, edges: Array, weights: Array, count: int,
) -> int:  # fmt: skip
    """Add the legs from the point (x[i], origin) to the nodes of its layer's top and bottom that it can see.

    `own` is the interface that the point is on, or -1. A leg is left out if a shorter one and a glide along the
    interface are as quick. Long legs are thinned out, except those that graze an interface: paths bend round there.
    """
    n = x.size
    start = own * n + i
    for k in range(layer, layer + 2):
        if own < 0 or (own == layer and k != own):
            count = _add(edges, weights, count, start, k * n + i, layer, abs(z[k, i] - origin) * slowness[layer, i])
    for step in (1, -1):
        low, high = -np.inf, np.inf  # the slopes between which the view is still open
        best_top = abs(z[layer, i] - origin) * slowness[layer, i]
        best_bottom = abs(z[layer + 1, i] - origin) * slowness[layer, i]
        j, due = i + step, 1
        while 0 <= j < n and low <= high and abs(x[j] - x[i]) <= reach:
            run, hops = abs(x[j] - x[i]), abs(j - i)
            top, bottom = (z[layer, j] - origin) / run, (z[layer + 1, j] - origin) / run
            best_top += glide[layer, min(j, j - step)]
            best_bottom += glide[layer + 1, min(j, j - step)]
            for side in range(2):
                k, slope = layer + side, bottom if side else top
                if slope < low - 1e-12 or slope > high + 1e-12 or (k == own and hops == 1):
                    continue
                wanted = own < 0 or (hops == due and (step > 0 if k == own else own == layer))
                if not wanted and hops > 1 and 0 <= j + step < n:
                    beyond = (z[k, j + step] - origin) / abs(x[j + step] - x[i])
                    wanted = beyond < slope - 1e-12 if side else beyond > slope + 1e-12
                if wanted:
                    time = abs(integral[layer, j] - integral[layer, i]) * np.sqrt(1 + slope * slope)
                    if time < (best_bottom if side else best_top) * (1 - 1e-9):
                        count = _add(edges, weights, count, start, k * n + j, layer, time)
                        if side:
                            best_bottom = time
                        else:
                            best_top = time
            low, high = max(low, bottom), min(high, top)
            if hops == due:
                due += 1 + hops // 8
            j += step
    return count


@njit(**JIT)
def glide_times(x: Array, z: Array, integral: Array) -> tuple[Array, Array]:
    """The time of each step along each interface, on its faster side, and the layer on that side."""
    times, layers = np.empty((z.shape[0], x.size - 1)), np.empty((z.shape[0], x.size - 1), np.int32)
    for k in range(z.shape[0]):
        for i in range(x.size - 1):
            above = integral[k - 1, i + 1] - integral[k - 1, i] if k > 0 else np.inf
            below = integral[k, i + 1] - integral[k, i] if k < z.shape[0] - 1 else np.inf
            times[k, i] = min(above, below) * np.sqrt(1 + ((z[k, i + 1] - z[k, i]) / (x[i + 1] - x[i])) ** 2)
            layers[k, i] = k - 1 if above < below else k
    return times, layers


@njit(**JIT)
def build(
    x: Array, z: Array, slowness: Array, integral: Array, glide: Array, glide_layer: Array, reach: float
) -> tuple[Array, Array, Array, Array]:
    """The graph in compressed rows: where each node's edges start, and their end nodes, layers and times."""
    n, capacity, count = x.size, 40 * z.size, -1
    while count < 0 or count > capacity:
        capacity, count = max(capacity, count), 0
        edges, weights = np.empty((capacity, 3), np.int32), np.empty(capacity)
        for k in range(z.shape[0]):
            for i in range(n):
                if i < n - 1:
                    count = _add(edges, weights, count, k * n + i, k * n + i + 1, glide_layer[k, i], glide[k, i])
                for layer in range(max(k - 1, 0), min(k + 1, z.shape[0] - 1)):
                    count = _fan(x, z, slowness, integral, glide, layer, i, z[k, i], k, reach, edges, weights, count)
    first = np.zeros(z.size + 1, np.int64)
    for e in range(count):
        first[edges[e, 0] + 1] += 1
        first[edges[e, 1] + 1] += 1
    first = np.cumsum(first)
    free = first[:-1].copy()
    ends, layers, times = np.empty(2 * count, np.int32), np.empty(2 * count, np.int16), np.empty(2 * count)
    for e in range(count):
        for side in range(2):
            slot = free[edges[e, side]]
            ends[slot], layers[slot], times[slot] = edges[e, 1 - side], edges[e, 2], weights[e]
            free[edges[e, side]] += 1
    return first, ends, layers, times


@njit(**JIT)
def buried_source(
    x: Array, z: Array, slowness: Array, integral: Array, glide: Array, i: int, elevation: float, reach: float
) -> tuple[Array, Array, int]:
    """The nodes that a source inside a layer reaches directly, the times to them, and that layer."""
    layer = 0
    while layer < slowness.shape[0] - 1 and z[layer + 1, i] > elevation:
        layer += 1
    edges, weights = np.empty((2 * x.size, 3), np.int32), np.empty(2 * x.size)
    count = _fan(x, z, slowness, integral, glide, layer, i, elevation, -1, reach, edges, weights, 0)
    return edges[:count, 1].copy(), weights[:count], layer


@njit(inline="always", **JIT)
def _rise(heap: Array, place: Array, time: Array, node: int, slot: int) -> None:
    while slot > 0 and time[heap[(slot - 1) >> 1]] > time[node]:
        heap[slot] = heap[(slot - 1) >> 1]
        place[heap[slot]] = slot
        slot = (slot - 1) >> 1
    heap[slot], place[node] = node, slot


@njit(**JIT)
def search(
    graph: tuple[Array, Array, Array, Array], n: int, seeds: Array, seed_times: Array, left: int, right: int
) -> tuple[Array, Array]:
    """Dijkstra's search within columns left to right. Returns each node's predecessor and the layer of that edge."""
    first, ends, layers, weights = graph
    size = first.size - 1
    time = np.full(size, -1.0)  # no path improves on this, which closes the columns outside
    for k in range(size // n):
        time[k * n + left : k * n + right + 1] = np.inf
    previous, through = np.full(size, -1, np.int32), np.empty(size, np.int16)
    heap, place, count = np.empty(size, np.int32), np.full(size, -1, np.int32), 0
    for s in range(seeds.size):
        if time[seeds[s]] == np.inf:
            time[seeds[s]] = seed_times[s]
            _rise(heap, place, time, seeds[s], count)
            count += 1
    while count:
        node, count = heap[0], count - 1
        slot = 0
        while 2 * slot + 1 < count:  # sink the hole to a leaf, then let the last node rise into it
            child = 2 * slot + 1
            child += child + 1 < count and time[heap[child + 1]] < time[heap[child]]
            heap[slot] = heap[child]
            place[heap[slot]] = slot
            slot = child
        if count:
            _rise(heap, place, time, heap[count], slot)
        now = time[node]
        for e in range(first[node], first[node + 1]):
            end = ends[e]
            if now + weights[e] < time[end]:
                time[end], previous[end], through[end] = now + weights[e], node, layers[e]
                if place[end] < 0:
                    place[end], count = count, count + 1
                _rise(heap, place, time, end, place[end])
    return previous, through
