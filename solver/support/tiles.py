"""Sweeps over a few long rows, with a span of columns for each thread. Products go a cache-sized tile at a time.

Numba checks its cache against one file only, so kernels that call each other all live here.
"""

import math

import numpy as np
from numba import prange

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel, threaded_kernel

_TILE = 256


@kernel
def _span(part: int, parts: int, size: int) -> tuple[int, int]:
    return size * part // parts, size * (part + 1) // parts


@kernel
def _indices(part: int, parts: int, size: int) -> range:
    start, end = _span(part, parts, size)
    return range(np.uint64(start), np.uint64(end))  # an unsigned index needs no check for wrapping


@kernel
def largest(values: Floats) -> float:
    """max |values|, and NaN if there is one. Magnitudes sort like their bits, and integer maxima vectorise."""
    bits = values.view(np.int64)
    top = 0
    for i in range(len(bits)):
        top = max(top, bits[i] & 0x7FFFFFFFFFFFFFFF)
    return np.int64(top).view(np.float64)


@kernel
def _add_combination(out: Floats, coefficients: Floats, rows: Floats, start: int) -> None:
    """out += Σ coefficients[k]·rows[k, start:]"""
    count, end = len(coefficients), start + len(out)
    for k in range(0, count - 3, 4):
        a, b, c, d = coefficients[k], coefficients[k + 1], coefficients[k + 2], coefficients[k + 3]
        p, q, r, s = rows[k, start:end], rows[k + 1, start:end], rows[k + 2, start:end], rows[k + 3, start:end]
        for i in range(len(out)):
            out[i] += a * p[i] + b * q[i] + c * r[i] + d * s[i]
    for k in range(count - count % 4, count):
        a, p = coefficients[k], rows[k, start:end]
        for i in range(len(out)):
            out[i] += a * p[i]


@kernel
def _add_two_combinations(out: Floats, other: Floats, mine: Floats, theirs: Floats, rows: Floats, start: int) -> None:
    """Two outputs share each load."""
    count, end = len(mine), start + len(out)
    for k in range(0, count - 3, 4):
        a, b, c, d = mine[k], mine[k + 1], mine[k + 2], mine[k + 3]
        e, f, g, h = theirs[k], theirs[k + 1], theirs[k + 2], theirs[k + 3]
        p, q, r, s = rows[k, start:end], rows[k + 1, start:end], rows[k + 2, start:end], rows[k + 3, start:end]
        for i in range(len(out)):
            w, x, y, z = p[i], q[i], r[i], s[i]
            out[i] += a * w + b * x + c * y + d * z
            other[i] += e * w + f * x + g * y + h * z
    for k in range(count - count % 4, count):
        a, e, p = mine[k], theirs[k], rows[k, start:end]
        for i in range(len(out)):
            out[i] += a * p[i]
            other[i] += e * p[i]


@kernel
def _multiply_add_span(span: tuple[int, int], out: Floats, keep: Floats, matrix: Floats, rows: Floats) -> None:
    count = len(matrix)
    for start in range(span[0], span[1], _TILE):
        end = min(start + _TILE, span[1])
        for j in range(count):
            row, factor = out[j, start:end], keep[j]
            if factor != 1:
                for i in range(len(row)):
                    row[i] = row[i] * factor if factor != 0 else 0.0
        for j in range(0, count - 1, 2):
            _add_two_combinations(out[j, start:end], out[j + 1, start:end], matrix[j], matrix[j + 1], rows, start)
        if count % 2:
            _add_combination(out[count - 1, start:end], matrix[count - 1], rows, start)


@threaded_kernel
def multiply_add(parts: int, out: Floats, keep: Floats, matrix: Floats, rows: Floats) -> None:
    """out[j] = keep[j]·out[j] + Σ matrix[j, k]·rows[k]"""
    for part in prange(parts):
        _multiply_add_span(_span(np.int64(part), parts, out.shape[1]), out, keep, matrix, rows)


@kernel
def _gram_span(
    span: tuple[int, int], gram: Floats, basis: Floats, images: Floats, a: Floats, b: Floats, first: int
) -> None:
    """The lower triangle of ZZᵀ, where Z has the rows basis[k] − a·images[k], and then b."""
    count = len(basis)
    rows = np.zeros((count + 4, _TILE))
    gram[first:] = 0
    for start in range(span[0], span[1], _TILE):
        end = min(start + _TILE, span[1])
        width, factor = end - start, a[start:end]
        for k in range(count):
            row, vector, image = rows[k], basis[k, start:end], images[k, start:end]
            for i in range(width):
                row[i] = vector[i] - factor[i] * image[i]
        row, right = rows[count], b[start:end]
        for i in range(width):
            row[i] = right[i]
        for j in range(first, count + 1, 2):
            x, y = rows[j], rows[j + 1]
            for k in range(0, min(j + 2, count), 4):
                p, q, r, s = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
                xp = xq = xr = xs = yp = yq = yr = ys = 0.0
                for i in range(width):
                    xp += x[i] * p[i]
                    xq += x[i] * q[i]
                    xr += x[i] * r[i]
                    xs += x[i] * s[i]
                    yp += y[i] * p[i]
                    yq += y[i] * q[i]
                    yr += y[i] * r[i]
                    ys += y[i] * s[i]
                for column, (upper, lower) in enumerate(((xp, yp), (xq, yq), (xr, yr), (xs, ys))):
                    gram[j, k + column] += upper
                    gram[j + 1, k + column] += lower


@kernel
def _solve_normal_equations(grams: Floats, y: Floats) -> None:
    """Cholesky, leaving out each vector that rounding has made dependent on the earlier ones."""
    count = len(y)
    factor = np.zeros((count + 1, count))
    for j in range(count + 1):
        for k in range(min(j + 1, count)):
            entry = 0.0
            for part in range(len(grams)):
                entry += grams[part, j, k]
            rest = entry
            for m in range(k):
                rest -= factor[j, m] * factor[k, m]
            if k < j:
                factor[j, k] = rest / factor[k, k] if factor[k, k] > 0 else 0.0
            elif rest > 1e-14 * entry:
                factor[j, j] = math.sqrt(rest)
    for k in range(count - 1, -1, -1):
        y[k] = 0
        if factor[k, k] > 0:
            rest = factor[count, k]
            for j in range(k + 1, count):
                rest -= factor[j, k] * y[j]
            y[k] = rest / factor[k, k]


@kernel
def _expand_span(
    span: tuple[int, int], y: Floats, basis: Floats, images: Floats, a: Floats, b: Floats, out: Floats
) -> None:
    for start in range(span[0], span[1], _TILE):
        end = min(start + _TILE, span[1])
        delta, image, residual = out[0, start:end], out[1, start:end], out[2, start:end]
        factor, right = a[start:end], b[start:end]
        for i in range(end - start):
            delta[i] = image[i] = 0.0
        _add_combination(delta, y, basis, start)
        _add_combination(image, y, images, start)
        for i in range(end - start):
            residual[i] = right[i] - delta[i] + factor[i] * image[i]


@threaded_kernel
def least_squares(
    parts: int, grams: Floats, first: int, basis: Floats, images: Floats, a: Floats, b: Floats, y: Floats, out: Floats
) -> float:
    """Fill y so that δ = y·basis leaves the least residual b − δ + a·(y·images). Returns the residual's size.

    The rows of `out` become δ, y·images and the residual. Each part keeps the Gram matrix of its columns in
    grams[part], which needs 4 rows and columns to spare. Its rows before `first` are still valid.
    """
    sizes = np.empty(parts)
    for part in prange(parts):
        _gram_span(_span(np.int64(part), parts, len(a)), grams[part], basis[: len(y)], images, a, b, first)
    _solve_normal_equations(grams, y)
    for part in prange(parts):
        start, end = _span(np.int64(part), parts, len(a))
        _expand_span((start, end), y, basis, images, a, b, out)
        sizes[part] = largest(out[2, start:end])
    return largest(sizes)


@kernel
def _project_span(
    span: tuple[int, int], vector: Floats, scale: float, change: Floats, rows: Floats, first: int, out: Floats
) -> None:
    """The last row becomes scale·vector + change·(the others), and `out` its products with the rows from `first` on."""
    start, end = span
    given, last = vector[start:end], rows[-1, start:end]
    for i in range(len(last)):
        last[i] = scale * given[i]
    _add_combination(last, change, rows, start)
    for k in range(first, len(rows)):
        row, total = rows[k, start:end], 0.0
        for i in range(len(last)):
            total += row[i] * last[i]
        out[k] = total


@kernel
def _column_sum(rows: Floats, column: int) -> float:
    total = 0.0
    for k in range(len(rows)):
        total += rows[k, column]
    return total


@threaded_kernel
def orthonormalise(parts: int, vector: Floats, basis: Floats, coordinates: Floats) -> None:
    """Gram–Schmidt, twice. Fills the vector's coordinates, and the basis row of the last; that is 0 if not new."""
    count, size = len(coordinates) - 1, max(largest(vector), 1e-300)
    rows, fresh, products = basis[: count + 1], basis[count], np.empty((parts, count + 1))
    given, scale, change, known_square = vector, 1 / size, np.empty(0), 0.0
    for first in (0, 0, count):  # each sweep removes the overlaps that the one before found; the last needs no more
        for part in prange(parts):
            _project_span(_span(np.int64(part), parts, len(vector)), given, scale, change, rows, first, products[part])
        given, scale, change = fresh, 1.0, np.empty(count)
        for k in range(first, count):
            overlap = _column_sum(products, k)
            change[k] = -overlap
            coordinates[k] += size * overlap
            known_square += overlap * overlap
    rest = math.sqrt(_column_sum(products, count))
    if rest > 1e-12 * math.sqrt(known_square):
        coordinates[count], scale = size * rest, 1 / rest
        for part in prange(parts):
            for i in _indices(np.int64(part), parts, len(vector)):
                fresh[i] *= scale


@threaded_kernel
def set_up(parts: int, c: float, D: Floats, f: Floats, Lu: Floats, a: Floats, b: Floats) -> None:
    """a = c·D and b += a·Lu + c·f"""
    for part in prange(parts):
        for i in _indices(np.int64(part), parts, len(a)):
            a[i] = c * D[i]
            b[i] += a[i] * Lu[i] + c * f[i]


@threaded_kernel
def commit(parts: int, delta: Floats, image: Floats, u: Floats, Lu: Floats, record: Floats) -> float:
    """u += δ, Lu += image and record = δ. Returns max|u|."""
    sizes = np.empty(parts)
    for part in prange(parts):
        share = _indices(np.int64(part), parts, len(u))
        for i in share:
            record[i] = delta[i]
            u[i] += delta[i]
            Lu[i] += image[i]
        sizes[part] = largest(u[share.start : share.stop])
    return largest(sizes)


@threaded_kernel
def turn(parts: int, scaled: Floats, smoothed: Floats, direction: Floats, last_product: float) -> float:
    """The next direction of conjugate gradients. Returns scaled·smoothed."""
    product = 0.0
    for part in prange(parts):
        own = 0.0
        for i in _indices(np.int64(part), parts, len(scaled)):
            own += scaled[i] * smoothed[i]
        product += own
    ratio = product / last_product
    for part in prange(parts):
        for i in _indices(np.int64(part), parts, len(scaled)):
            direction[i] = smoothed[i] + ratio * direction[i]
    return product


@threaded_kernel
def advance(
    parts: int,
    product: float,
    a: Floats,
    q: Floats,
    direction: Floats,
    image: Floats,
    delta: Floats,
    residual: Floats,
    scaled: Floats,
) -> tuple[float, float]:
    """The step along that direction. Returns max|δ| and the largest residual."""
    energy = 0.0
    for part in prange(parts):
        own = 0.0
        for i in _indices(np.int64(part), parts, len(q)):
            own += direction[i] * (q[i] * direction[i] - image[i])
        energy += own
    step, sizes = product / energy, np.empty((2, parts))
    for part in prange(parts):
        share = _indices(np.int64(part), parts, len(q))
        for i in share:
            delta[i] += step * direction[i]
        for i in share:
            residual[i] -= step * (direction[i] - a[i] * image[i]) if q[i] > 0 else 0.0
            scaled[i] = q[i] * residual[i]
        sizes[0, part] = largest(delta[share.start : share.stop])
        sizes[1, part] = largest(residual[share.start : share.stop])
    return largest(sizes[0]), largest(sizes[1])
