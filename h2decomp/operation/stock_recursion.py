"""One stage of the backward recursion for the value of stock, compiled with Numba."""

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.compiled import compiled_and_cached


@compiled_and_cached
def values_before(
    later: Floats,
    size_mwh: float,
    share_kept: float,
    changes: tuple[Floats, Floats, Floats],
    first: int,
    hours: int,
) -> Floats:
    """The marginal value of stock before some hours, given its marginal value after them.

    Both are means over equal layers of the store, from the bottom. `changes` has the fields of
    `Changes`, and its hours count from `first` and wrap round. In between, the value is exact: a
    list of segments that falls in value. A MWh in stock saves making one, so each hour's costs join
    the list. Its dearest end is then cut by what the hour can add, and the other end to fit.
    """
    least_mwh, slopes, widths_mwh = changes
    layer_mwh, room = size_mwh / len(later), hours * (len(slopes) + 1) + 1
    values, widths = np.empty(len(later) + 2 * room), np.empty(len(later) + 2 * room)
    head, tail = room, room + len(later)
    for at in range(len(later)):
        values[head + at], widths[head + at] = later[at], layer_mwh
    for step in range(hours - 1, -1, -1):
        hour = (first + step) % len(least_mwh)
        most_mwh = least_mwh[hour]
        for segment in range(len(slopes)):
            value, width = slopes[segment, hour], widths_mwh[segment, hour]
            if width <= 0:
                continue
            most_mwh += width
            # Make room by shifting the nearer end.
            if value > values[(head + tail) // 2]:
                head = at = head - 1
                while values[at + 1] > value:
                    values[at], widths[at] = values[at + 1], widths[at + 1]
                    at += 1
            else:
                at, tail = tail, tail + 1
                while at > head and values[at - 1] < value:
                    values[at], widths[at] = values[at - 1], widths[at - 1]
                    at -= 1
            values[at], widths[at] = value, width
        while most_mwh >= widths[head] and head + 1 < tail:
            most_mwh, head = most_mwh - widths[head], head + 1
        widths[head] -= most_mwh
        excess_mwh = size_mwh * (1 - share_kept) - least_mwh[hour]
        while excess_mwh >= widths[tail - 1] and head + 1 < tail:
            excess_mwh, tail = excess_mwh - widths[tail - 1], tail - 1
        widths[tail - 1] -= excess_mwh
        if share_kept < 1:
            for at in range(head, tail):
                values[at], widths[at] = values[at] * share_kept, widths[at] / share_kept

    means, widths[tail - 1] = np.zeros(len(later)), np.inf
    for at in range(len(later)):
        left_mwh = layer_mwh
        while left_mwh > widths[head]:
            means[at] += values[head] * widths[head] / layer_mwh
            left_mwh, head = left_mwh - widths[head], head + 1
        means[at] += values[head] * left_mwh / layer_mwh
        widths[head] -= left_mwh
    return means
