"""The compiled walk along rays that measures the path to each of their pixels.

Heights are relative to the transmitting antenna and lowered by the Earth's curvature, so rays are straight.
Distances count in steps, so sample i of a ray lies at i. A pixel takes the ray's samples up to three and a
half steps short of it, and then three samples on its own path: its tail.

Edges are compared by a score, the signed square of their Fresnel parameter less the factors that all points
of one span share: (slope above the line) x |the same| x near / far.

Each stage is a short loop over one ray, which lets the compiler vectorise most of them. Indices that come
from data are unsigned, which spares the check for negative ones.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.arrays import FloatArray
from planner.compiled import inlined, kernel, stage

Point = tuple[float, float]
Index = np.uint64

# Plain copies of `Detail`, `Measure` and `NO_EDGE`: see planner.compiled. A test holds them equal.
BULLINGTON, MAIN_EDGE, SIDE_EDGES, SMOOTH_EARTH = 1, 2, 4, 8
RISE, BLOCKAGE, ABOVE_MEAN, BULLINGTON_EDGE, MAIN, BEFORE, AFTER, BETWEEN, RATIO = range(9)
SMOOTH_EDGE, SMOOTH_TX, SMOOTH_RX = range(9, 12)
NO_EDGE = -1e4
_NO_SCORE = -1e30
_FAR_BELOW_M = -1e9


class Setting(NamedTuple):
    tx_m: float
    """The transmitting antenna above sea level."""
    rx_height_m: float
    step_m: float
    curvature: float
    """The Earth's drop at x steps is this times x squared."""


class Ray(NamedTuple):
    """A ray's samples."""

    ground: FloatArray
    """Bare and uncurved."""
    area: FloatArray
    """Under the ground, from the mast."""
    z: FloatArray
    """With clutter and curvature."""
    slopes: FloatArray
    horizon: FloatArray
    """The steepest slope so far."""
    inverse: FloatArray


class Receivers(NamedTuple):
    """A ray's pixels."""

    x: FloatArray
    rise: FloatArray
    z: FloatArray
    tails: FloatArray
    """Heights three, two and one steps short of each; shape (3, pixels)."""
    counts: NDArray[np.int64]
    """How many of the ray's samples each takes."""
    from_tx: FloatArray
    """The transmitter's horizon above the direct ray, as a slope; not above 0 on a clear path."""
    from_rx: FloatArray
    """The receiver's horizon on its tail alone."""


class Scratch(NamedTuple):
    cols: FloatArray
    rows: FloatArray
    cells: NDArray[np.uint32]
    across: FloatArray
    down: FloatArray
    heights_m: FloatArray
    first: FloatArray
    second: FloatArray
    third: FloatArray


@inlined
def _patchy_height_m(grid_m: FloatArray, col: float, row: float) -> float:
    """Bilinear over those of the four neighbours that are known."""
    total_m = weights = 0.0
    for corner_row in range(int(row), int(row) + 2):
        for corner_col in range(int(col), int(col) + 2):
            if not math.isnan(grid_m[corner_row, corner_col]):
                weight = (1 - abs(col - corner_col)) * (1 - abs(row - corner_row))
                total_m += weight * grid_m[corner_row, corner_col]
                weights += weight
    return total_m / weights


@stage
def _sample(grid_m: FloatArray, flat_m: FloatArray, count: int, scratch: Scratch) -> None:
    """Bilinear heights at the scratch's columns and rows. `flat_m` is the grid, flattened."""
    cols, rows, cells, across, down, heights_m = scratch[:6]
    for i in range(count):
        left, top = np.floor(cols[i]), np.floor(rows[i])
        across[i], down[i] = cols[i] - left, rows[i] - top
        cells[i] = np.int32(top * grid_m.shape[1] + left)
    right, below = Index(1), Index(grid_m.shape[1])
    for i in range(count):
        cell = Index(cells[i])
        upper = flat_m[cell] + (flat_m[cell + right] - flat_m[cell]) * across[i]
        lower = flat_m[cell + below] + (flat_m[cell + below + right] - flat_m[cell + below]) * across[i]
        heights_m[i] = upper + (lower - upper) * down[i]
        if math.isnan(heights_m[i]):
            heights_m[i] = _patchy_height_m(grid_m, cols[i], rows[i])


@stage
def _take_ground(ray: Ray, heights_m: FloatArray, length: int, setting: Setting) -> int:
    """Fill in a ray's ground, and return its last sample before unknown terrain."""
    known, area, height = length, 0.0, ray.ground[0]
    for i in range(1, length + 1):
        last = height
        if math.isnan(heights_m[Index(i)]):
            known = min(known, i - 1)
        else:
            height = heights_m[Index(i)] - setting.tx_m
        area += (height + last) / 2
        ray.ground[Index(i)], ray.area[Index(i)] = height, area
    return known


@stage
def _take_surface(ray: Ray, heights_m: FloatArray, length: int, setting: Setting) -> None:
    for i in range(length + 1):
        x = float(np.int32(i))
        ray.z[i] = heights_m[i] - setting.tx_m - setting.curvature * x * x
        ray.slopes[i] = ray.z[i] * ray.inverse[i]
    steepest = -np.inf
    for i in range(1, length + 1):
        steepest = ray.slopes[Index(i)] if ray.slopes[Index(i)] > steepest else steepest
        ray.horizon[Index(i)] = steepest


@stage
def _take_tails(
    grid_m: FloatArray,
    flat_m: FloatArray,
    mast: Point,
    cols: NDArray[Any],
    rows: NDArray[Any],
    rx: Receivers,
    tx_m: float,
    curvature: float,
    scratch: Scratch,
) -> None:
    """Where a path is too short for a sample, it lies far below everything."""
    col_steps, row_steps = scratch.first, scratch.second
    for i in range(cols.size):
        col_steps[i], row_steps[i] = (cols[i] - mast[0]) / rx.x[i], (rows[i] - mast[1]) / rx.x[i]
    for k in range(3):
        back, tail = 3.0 - k, rx.tails[k]
        for i in range(cols.size):
            x = max(rx.x[i] - back, 0.0)
            scratch.cols[i], scratch.rows[i] = mast[0] + col_steps[i] * x, mast[1] + row_steps[i] * x
        _sample(grid_m, flat_m, cols.size, scratch)
        for i in range(cols.size):
            x = rx.x[i] - back
            height = scratch.heights_m[i] - tx_m - curvature * x * x
            tail[i] = height if x > 0.5 else _FAR_BELOW_M


@stage
def _find_horizons(ray: Ray, rx: Receivers, size: int, known: int, setting: Setting) -> None:
    """Also sets the rise of a path over unknown ground to NaN."""
    count = 0
    for i in range(size):
        count = max(count, int(rx.x[i] - 3.5))
        rx.counts[i] = count
        rx.from_tx[i] = ray.horizon[Index(count)]
        if count > known or math.isnan(rx.tails[0, i] + rx.tails[1, i] + rx.tails[2, i]):
            rx.rise[i] = np.nan
    for i in range(size):
        rx.z[i] = rx.rise[i] - setting.curvature * rx.x[i] * rx.x[i]
        rx.from_rx[i] = -np.inf
    for k in range(3):
        back, tail = 3.0 - k, rx.tails[k]
        for i in range(size):
            rx.from_tx[i] = max(rx.from_tx[i], tail[i] / max(rx.x[i] - back, 0.5))
        for i in range(size):
            rx.from_rx[i] = max(rx.from_rx[i], (tail[i] - rx.z[i]) * (1 / back))
    for i in range(size):
        rx.from_tx[i] -= rx.z[i] / rx.x[i]


@inlined
def _integral(ray: Ray, x: float) -> float:
    """The area under the ray's ground from the mast to x."""
    i = Index(np.int64(x))
    part = x - np.floor(x)
    return float(ray.area[i] + part * (ray.ground[i] + (ray.ground[i + Index(1)] - ray.ground[i]) * part / 2))


@stage
def _measure_heights(ray: Ray, rx: Receivers, distance_m: FloatArray, setting: Setting, out: FloatArray) -> None:
    per_step = 1 / setting.step_m
    for i in range(distance_m.size):
        x = rx.x[i]  # the span is that of `mean_ground_span_m`
        start, end = (x / 4, x) if distance_m[i] <= 8000 else (3000 * per_step, min(x, 15_000 * per_step))
        out[ABOVE_MEAN, i] = ray.ground[0] - (_integral(ray, end) - _integral(ray, start)) / (end - start)
        out[RISE, i] = rx.rise[i]
        out[BLOCKAGE, i] = max(rx.from_tx[i], 0.0) * per_step


@inlined
def _push(hull_x: FloatArray, hull_z: FloatArray, size: int, x: float, z: float) -> int:
    """Add a point to an upper convex hull, and return its new size."""
    while size >= 2:
        a, b = Index(size - 2), Index(size - 1)
        if (hull_z[b] - hull_z[a]) * (x - hull_x[b]) > (z - hull_z[b]) * (hull_x[b] - hull_x[a]):
            break
        size -= 1
    hull_x[Index(size)], hull_z[Index(size)] = x, z
    return size + 1


@stage
def _measure_shadows(ray: Ray, rx: Receivers, size: int, step_m: float, scratch: Scratch, out: FloatArray) -> None:
    """The Bullington edge of obstructed paths. The receiver's horizon is a tangent to the samples' hull."""
    hull_x, hull_z, crests = scratch.first, scratch.second, scratch.cells
    last = int(rx.counts[size - 1])
    crests[0], found = 1, 1
    for i in range(2, last):  # a hollow is never on the hull, except as its last point
        crests[Index(found)] = i
        found += 2 * ray.z[Index(i)] > ray.z[Index(i - 1)] + ray.z[Index(i + 1)]
    crests[found] = last + 1
    pushed = hull_size = k = 0
    for i in range(size):
        if not rx.from_tx[i] > 0:
            continue
        x, z, count, from_rx = rx.x[i], rx.z[i], rx.counts[i], rx.from_rx[i]
        if count:
            while crests[Index(pushed)] <= count:
                crest = crests[Index(pushed)]
                hull_size = _push(hull_x, hull_z, hull_size, float(crest), ray.z[crest])
                pushed += 1
            k = min(k, hull_size - 1)  # the tangent is seldom far from the last pixel's
            while k + 1 < hull_size and not _is_above(hull_x, hull_z, k, x, z):
                k += 1
            while k > 0 and _is_above(hull_x, hull_z, k - 1, x, z):
                k -= 1
            from_rx = max(
                from_rx,
                (hull_z[Index(k)] - z) / (x - hull_x[Index(k)]),
                (ray.z[Index(count)] - z) / (x - count),
            )
        out[BULLINGTON_EDGE, i] = math.sqrt(2 * rx.from_tx[i] * max(from_rx * x + z, 0.0) * (1 / step_m))


@inlined
def _is_above(hull_x: FloatArray, hull_z: FloatArray, k: int, x: float, z: float) -> bool:
    """Whether, seen from (x, z) beyond the hull, vertex k shows above the next."""
    a, b = Index(k), Index(k + 1)
    return bool((hull_z[a] - z) * (x - hull_x[b]) > (hull_z[b] - z) * (x - hull_x[a]))


@inlined
def _grow_peaks(peaks: FloatArray, slopes: FloatArray, first: int, last: int) -> None:
    """Extend a Fenwick tree: peaks[i] is the largest slope of the (i & -i) samples that end at i."""
    for i in range(first, last + 1):
        peak, width = slopes[Index(i)], 1
        while width < (i & -i):
            peak = max(peak, peaks[Index(i - width)])
            width *= 2
        peaks[Index(i)] = peak


@inlined
def _worst_sample(
    slopes: FloatArray, peaks: FloatArray, count: int, span: float, line: float, best: float, hint: int
) -> tuple[float, int]:
    """The best score above `best` among samples 1 to `count`, and its sample (0 if none beats it).

    A run of samples is skipped when even its steepest slope, at its most telling place, could not win.
    Trying the last pixel's winner first makes that the usual case.
    """
    winner = 0
    if 0 < hint <= count:
        excess = slopes[Index(hint)] - line
        score = excess * abs(excess) * hint / (span - hint)
        if score > best:
            best, winner = score, hint
    i = count
    while i > 0:
        before = i & (i - 1)
        excess = peaks[Index(i)] - line
        x = float(i if excess > 0 else before + 1)
        if excess * abs(excess) * x <= best * (span - x):
            i = before
            continue
        excess = slopes[Index(i)] - line
        if excess * abs(excess) * i > best * (span - i):
            best, winner = excess * abs(excess) * i / (span - i), i
        i -= 1
    return best, winner


@inlined
def _worst_own(rx: Receivers, i: int, start: Point, end: Point) -> tuple[float, Point]:
    """The best score among those of a pixel's own samples that lie between two points, and that sample."""
    line = (end[1] - start[1]) / (end[0] - start[0])
    best, top = _NO_SCORE, start
    for k in range(3):
        x = rx.x[i] - (3 - k)
        near, far = x - start[0], end[0] - x
        if near >= 0.5 and far >= 0.5:
            above = rx.tails[k, i] - start[1] - line * near
            score = above * abs(above) / (near * far)
            if score > best:
                best, top = score, (x, rx.tails[k, i])
    return best, top


@inlined
def _edge(score: float, span: float, step_m: float) -> float:
    """A score as the Fresnel parameter at 1 m wavelength."""
    return max(math.copysign(math.sqrt(2 * abs(score) * span / step_m), score), NO_EDGE)


@stage
def _measure_edges(
    ray: Ray, rx: Receivers, size: int, detail: int, step_m: float, scratch: Scratch, out: FloatArray
) -> None:
    """The main edge and its neighbours; for Bullington alone, only the main edge of clear paths."""
    peaks, after_slopes, after_peaks = scratch.first, scratch.second, scratch.third
    mast = (0.0, 0.0)
    # The trees grow only when a pixel needs them; each `..._to` says how far one reaches.
    peaks_to = after_to = main_at = before_at = after_at = anchor = 0
    for i in range(size):
        clear = rx.from_tx[i] <= 0
        if not (clear or detail & (MAIN_EDGE | SIDE_EDGES)) or math.isnan(rx.z[i]):
            continue
        x, count, end = rx.x[i], int(rx.counts[i]), (rx.x[i], rx.z[i])
        _grow_peaks(peaks, ray.slopes, peaks_to + 1, count)
        peaks_to = count
        score, top = _worst_own(rx, i, mast, end)
        score, main_at = _worst_sample(ray.slopes, peaks, count, x, end[1] / x, score, main_at)
        if main_at:
            top = (float(main_at), ray.z[main_at])
        main = _edge(score, x, step_m)
        if clear and detail & BULLINGTON:
            out[BULLINGTON_EDGE, i] = main
        if detail & MAIN_EDGE:
            out[MAIN, i] = main
        if not detail & SIDE_EDGES:
            continue

        before, after, between, ratio = NO_EDGE, NO_EDGE, main, 1.0
        if top[0] > 0:
            score, left = _worst_own(rx, i, mast, top)
            reach = main_at - 1 if main_at else count
            score, before_at = _worst_sample(ray.slopes, peaks, reach, top[0], top[1] / top[0], score, before_at)
            if before_at:
                left = (float(before_at), ray.z[before_at])
            before = _edge(score, top[0], step_m)

            score, right = _worst_own(rx, i, top, end)
            span = x - top[0]
            if main_at:  # the search beyond the main edge needs slopes as seen from it
                if anchor != main_at:
                    anchor, after_to, after_at = main_at, 0, 0
                reach = count - anchor
                for k in range(after_to + 1, reach + 1):
                    after_slopes[Index(k)] = (ray.z[Index(anchor + k)] - top[1]) * ray.inverse[Index(k)]
                _grow_peaks(after_peaks, after_slopes, after_to + 1, reach)
                after_to, line = reach, (end[1] - top[1]) / span
                score, after_at = _worst_sample(after_slopes, after_peaks, reach, span, line, score, after_at)
                if after_at:
                    right = (float(anchor + after_at), ray.z[anchor + after_at])
            after = _edge(score, span, step_m)

            left = left if min(main, before) > 0 else mast
            right = right if min(main, after) > 0 else end
            near, far = top[0] - left[0], right[0] - top[0]
            above = top[1] - (left[1] * far + right[1] * near) / (near + far)
            between = above * math.sqrt(2 * (1 / near + 1 / far) / step_m)
            ratio = (1 / near + 1 / far) / (1 / top[0] + 1 / span)
        out[BEFORE, i], out[AFTER, i], out[BETWEEN, i], out[RATIO, i] = before, after, between, ratio


@inlined
def _smooth_score(far: int, x: float, tx_m: float, rx_m: float, curvature: float) -> float:
    above = curvature * far * (x - far) - rx_m - (tx_m - rx_m) * far / x
    return above * abs(above) / (far * (x - far))


@inlined
def _smooth_edge(x: float, tx_m: float, rx_m: float, setting: Setting) -> float:
    """The Bullington edge of a smooth Earth."""
    curvature = setting.curvature
    if x * math.sqrt(curvature) > math.sqrt(tx_m) + math.sqrt(rx_m):
        from_tx = (tx_m - rx_m) / x + curvature * x - 2 * math.sqrt(tx_m * curvature)
        from_rx = (rx_m - tx_m) / x + curvature * x - 2 * math.sqrt(rx_m * curvature)
        return math.sqrt(2 * x * abs(from_tx * from_rx) / setting.step_m)
    low, high = 1, int(x - 0.5)
    if high < 1:
        return NO_EDGE
    while low < high:  # the score has one peak
        middle = (low + high) // 2
        if _smooth_score(middle, x, tx_m, rx_m, curvature) < _smooth_score(middle + 1, x, tx_m, rx_m, curvature):
            low = middle + 1
        else:
            high = middle
    return _edge(_smooth_score(low, x, tx_m, rx_m, curvature), x, setting.step_m)


@stage
def _measure_smooth_earth(
    ray: Ray, rx: Receivers, size: int, setting: Setting, scratch: Scratch, out: FloatArray
) -> None:
    """ITU-R P.1812, equations 83 to 89. The tails must be those of the bare, uncurved ground."""
    hull_x, hull_z = scratch.first, scratch.second
    count = hull_size = 0
    moment = 0.0
    for i in range(size):
        while count < rx.counts[i]:
            count += 1
            moment += ray.ground[count] * (3 * count - 1) + ray.ground[count - 1] * (3 * count - 2)
            hull_size = _push(hull_x, hull_z, hull_size, float(count), ray.ground[count])
        x, line, rx_ground = rx.x[i], rx.rise[i] / rx.x[i], rx.rise[i] - setting.rx_height_m
        v1, v2, x0, h0 = 2 * ray.area[count], moment, float(count), ray.ground[count]
        for k in range(4):
            x1, h1 = x - (3 - k), rx.tails[k, i] if k < 3 else rx_ground
            if k == 3 or x1 > 0.5:
                v1 += (x1 - x0) * (h1 + h0)
                v2 += (x1 - x0) * (h1 * (2 * x1 + x0) + h0 * (x1 + 2 * x0))
                x0, h0 = x1, h1
        highest = from_tx = from_rx = 0.0
        for k in range(-3, hull_size):
            x1, h1 = (x + k, rx.tails[k + 3, i]) if k < 0 else (hull_x[k], hull_z[k])
            above = h1 - line * x1
            if above > 0:
                highest, from_tx = max(highest, above), max(from_tx, above / x1)
                from_rx = max(from_rx, above / (x - x1))
        at_tx, at_rx = (2 * v1 * x - v2) / (x * x), (v2 - v1 * x) / (x * x)
        if highest > 0:
            at_tx -= highest * from_tx / (from_tx + from_rx)
            at_rx -= highest * from_rx / (from_tx + from_rx)
        tx_m, rx_m = -min(at_tx, ray.ground[0]), rx.rise[i] - min(at_rx, rx_ground)
        out[SMOOTH_EDGE, i], out[SMOOTH_TX, i], out[SMOOTH_RX, i] = (
            _smooth_edge(x, tx_m, rx_m, setting),
            tx_m,
            rx_m,
        )


@kernel
def walk_rays(
    ground_m: FloatArray,
    surface_m: FloatArray,
    has_clutter: bool,
    mast: Point,
    heights_m: Point,
    step_m: float,
    earth_radius_m: float,
    detail: int,
    ray_steps: FloatArray,
    starts: NDArray[np.int32],
    pixels: NDArray[np.int16],
    distance_m: FloatArray,
    out: FloatArray,
) -> None:
    """Fill `out[measure, pixel]`. `surface_m` is the ground with its clutter, if `has_clutter`."""
    tx_m = _patchy_height_m(ground_m, mast[0], mast[1]) + heights_m[0]
    setting = Setting(tx_m, heights_m[1], step_m, step_m * step_m / (2 * earth_radius_m))
    flat_ground_m, flat_surface_m = ground_m.reshape(-1), surface_m.reshape(-1)
    longest = int(distance_m.max() / step_m) + 4
    work, small_work = np.empty((19, longest)), np.empty((3, longest), np.float32)
    counts, cells = np.empty(longest, np.int64), np.empty(longest, np.uint32)
    ray = Ray(work[0], work[1], work[2], work[3], work[4], work[5])
    rx = Receivers(work[6], work[7], work[8], work[9:12], counts, work[12], work[13])
    scratch = Scratch(
        work[14], work[15], cells, small_work[0], small_work[1], small_work[2], work[16], work[17], work[18]
    )
    ray.ground[0], ray.area[0], ray.horizon[0] = -heights_m[0], 0.0, -np.inf
    for i in range(ray.inverse.size):
        ray.inverse[i] = 1 / max(i, 1)

    for number in range(starts.size - 1):
        first, end = starts[number], starts[number + 1]
        size = end - first
        if size == 0:
            continue
        cols, rows, distances_m = pixels[0, first:end], pixels[1, first:end], distance_m[first:end]
        results = out[:, first:end]
        farthest = 0.0
        for i in range(size):
            rx.x[i] = max(distances_m[i] * (1 / step_m), 1e-3)
            rx.rise[i] = ground_m[Index(rows[i]), Index(cols[i])] - tx_m + setting.rx_height_m
            farthest = max(farthest, rx.x[i])

        length = int(farthest) + 1
        col_step, row_step = ray_steps[0, number], ray_steps[1, number]
        for i in range(length + 1):
            scratch.cols[i], scratch.rows[i] = (
                mast[0] + col_step * np.int32(i),
                mast[1] + row_step * np.int32(i),
            )
        _sample(ground_m, flat_ground_m, length + 1, scratch)
        known = _take_ground(ray, scratch.heights_m, length, setting)
        if has_clutter:
            _sample(surface_m, flat_surface_m, length + 1, scratch)
        _take_surface(ray, scratch.heights_m, length, setting)
        _take_tails(surface_m, flat_surface_m, mast, cols, rows, rx, tx_m, setting.curvature, scratch)
        _find_horizons(ray, rx, size, known, setting)

        _measure_heights(ray, rx, distances_m, setting, results)
        if detail & BULLINGTON:
            _measure_shadows(ray, rx, size, step_m, scratch, results)
        if detail & (BULLINGTON | MAIN_EDGE | SIDE_EDGES):
            _measure_edges(ray, rx, size, detail, step_m, scratch, results)
        if detail & SMOOTH_EARTH:
            _take_tails(ground_m, flat_ground_m, mast, cols, rows, rx, tx_m, 0.0, scratch)
            _measure_smooth_earth(ray, rx, size, setting, scratch, results)
        for i in range(size):
            if math.isnan(rx.rise[i]):
                for measure in range(out.shape[0]):
                    results[measure, i] = np.nan
