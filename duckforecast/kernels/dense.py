"""A dense layer whose result for a row does not depend on the other rows, as that of BLAS does in its last digits."""

from duckforecast.arrays import Singles
from duckforecast.kernels.compiler import brief_kernel

_ROWS = 32  # So many rows stay in the cache while the weights pass through it once.


@brief_kernel
def dense(rows: Singles, weights: Singles, out: Singles) -> None:
    """The last row of `weights` holds the biases. The rows' width is a multiple of 8."""
    for first in range(0, len(rows), _ROWS):
        for k in range(0, rows.shape[1], 8):
            for i in range(first, min(first + _ROWS, len(rows))):
                a, b, c, d = rows[i, k], rows[i, k + 1], rows[i, k + 2], rows[i, k + 3]
                e, f, g, h = rows[i, k + 4], rows[i, k + 5], rows[i, k + 6], rows[i, k + 7]
                if k == 0:
                    for j in range(out.shape[1]):
                        out[i, j] = weights[-1, j]
                for j in range(out.shape[1]):
                    front = a * weights[k, j] + b * weights[k + 1, j] + (c * weights[k + 2, j] + d * weights[k + 3, j])
                    back = (
                        e * weights[k + 4, j] + f * weights[k + 5, j] + (g * weights[k + 6, j] + h * weights[k + 7, j])
                    )
                    out[i, j] += front + back
