"""`Trail`: the pheromone, used like a NumPy array of decision points by options."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from framework.pheromone import _trail_kernels as trail_kernels
from framework.pheromone._trail_kernels import Rows
from framework.toolkit._arrays import Floats, Indices
from framework.toolkit._limits import check_limit

_NUMBER = (float, int)
_DOUBLE, _WHOLE = np.dtype(np.float64), np.dtype(np.int64)
_BRANCHING_CUTOFF = 0.05  # lambda of Dorigo and Stützle (2004)


class Trail(NDArrayOperatorsMixin):
    """The pheromone, tau, which is used like a NumPy array of decision points by options.

    Its values must stay finite and not negative.

    Notes
    -----
    Rows that no ant has marked share one row of memory, so they cost nothing. These operations keep
    that saving: in-place arithmetic with a number (``trail *= 0.9``, or any ufunc with
    ``out=trail``), `clip` with ``out=trail``, `fill`, `deposit`, `min`, `max`, and indexing or
    ``np.add.at`` by arcs. Every other NumPy operation works too, but gives each row its own memory
    for good.
    """

    ndim = 2
    dtype = np.dtype(np.float64)

    def __init__(
        self, shape: tuple[int, int], arcs: Callable[[Indices], tuple[Indices, Indices]]
    ) -> None:
        points, options = self.shape = (int(shape[0]), int(shape[1]))
        if min(self.shape) < 1:
            raise ValueError(f"a trail cannot have the shape {shape}")
        check_limit("trail entries", points * options)
        self.size = points * options
        slot, owner = np.zeros(points, np.int64), np.zeros(points + 1, np.int64)
        self.rows = Rows(np.empty((points + 1, options)), slot, owner, np.ones(1, np.int64))
        self.rows.pool[0] = 1.0
        self._arcs, self._amount = arcs, np.empty(1)
        self._dense: Floats | None = None

    def deposit(self, paths: Indices, amounts: float | Floats) -> None:
        """Add pheromone along paths. An arc that several paths share gets each one's amount.

        Parameters
        ----------
        paths : ndarray of int
            One path, or a row for each of several.
        amounts : float or ndarray
            One amount for all, or one for each path.
        """
        points, options = self._entries(paths)
        if paths.ndim == 1 and isinstance(amounts, float):
            each, each[0] = self._amount, amounts
        else:
            each = np.empty(len(paths) if paths.ndim > 1 else 1)
            each[...] = amounts
        if len(each):
            trail_kernels.deposit(*self.rows, points, options, each)

    def fill(self, level: float) -> None:
        """Set every entry.

        Parameters
        ----------
        level : float
            The new value.
        """
        self._stored().fill(level)

    def clip(self, min: Any = None, max: Any = None, out: Any = None) -> Any:
        """Hold the trail between two bounds, as `numpy.clip` does.

        Parameters
        ----------
        min, max : float or ndarray, optional
            The bounds.
        out : Trail or ndarray, optional
            Where the result goes. Pass the trail itself to change it.

        Returns
        -------
        Trail or ndarray
        """
        if out is self and isinstance(min, _NUMBER) and isinstance(max, _NUMBER):
            trail_kernels.clip(self.rows.pool, self.rows.used, float(min), float(max))
            return self
        return np.clip(self._as_dense(), min, max, out=self._unwrap(out))

    def min(self, *args: Any, **options: Any) -> Any:
        """As `numpy.min`."""
        return (self._as_dense() if args or options else self._in_use()).min(*args, **options)

    def max(self, *args: Any, **options: Any) -> Any:
        """As `numpy.max`."""
        return (self._as_dense() if args or options else self._in_use()).max(*args, **options)

    def copy(self) -> Floats:
        """The entries as a new NumPy array."""
        return self.rows.pool[self.rows.slot]

    def spread(self, path: Indices) -> tuple[float, float]:
        """Measure how far the trail has converged, at the decision points of a path.

        Parameters
        ----------
        path : ndarray of int
            Usually the best path.

        Returns
        -------
        branching_factor : float
            The lambda-branching factor [1]_, with lambda = 0.05: the options whose trail lies above
            the lowest 5% of their row's range, for each arc of the path. At 1, ants see one way on.
        entropy : float
            The mean entropy of those rows, from 0 to 1 for a flat trail.

        References
        ----------
        .. [1] M. Dorigo and T. Stützle (2004). Ant Colony Optimization. MIT Press.
        """
        points = np.sort(self._entries(path)[0])
        if not len(points):  # an empty subset, for example
            return math.nan, math.nan
        branches, entropy = trail_kernels.branching_and_entropy(
            *self.rows, points, _BRANCHING_CUTOFF
        )
        return branches / len(points), entropy / math.log(max(self.shape[1], 2))

    def tidy(self) -> None:
        """Free the rows that can be shared again. The colony calls this every few iterations."""
        trail_kernels.compact(*self.rows, self._dense is None)

    def __imul__(self, factor: Any) -> Self:
        if isinstance(factor, float):  # evaporation, without the cost of NumPy's dispatch
            trail_kernels.scale(self.rows.pool, self.rows.used, factor)
        else:
            self.__array_ufunc__(np.multiply, "__call__", self, factor, out=(self,))
        return self

    def __getitem__(self, index: Any) -> Any:
        if _is_arcs(index):
            values = np.empty(len(index[0]))
            trail_kernels.gather(self.rows.pool, self.rows.slot, index[0], index[1], values)
            return values
        array, index = self._locate(index)
        return array[index]

    def __setitem__(self, index: Any, values: Any) -> None:
        if isinstance(values, float) and (index is ... or _is_everything(index)):
            return self.fill(values)
        # Once the trail is dense, `values` may be a view of it, which only NumPy allows for.
        is_plain = self._dense is None and _is_vector(values, _DOUBLE)
        if is_plain and _is_arcs(index) and len(values) == len(index[0]):
            return trail_kernels.scatter(*self.rows, index[0], index[1], values)
        values = self._unwrap(values)
        array, index = self._locate(index)
        array[index] = values
        return None

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.copy() if copy else self._as_dense(), dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        if method == "at" and inputs[0] is self:
            operands = self._unwrap(inputs[2:])
            return ufunc.at(*self._locate(inputs[1]), *operands)
        in_place = method == "__call__" and options.get("out", (None,))[0] is self
        if in_place and len(options) == 1 and all(x is self or np.ndim(x) == 0 for x in inputs):
            stored = self._stored()
            ufunc(*(stored if x is self else x for x in inputs), out=stored)
            return self
        result = getattr(ufunc, method)(*self._unwrap(inputs), **self._unwrap(options))
        return self if in_place else result

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.clip and args[0] is self and options.keys() == {"out"}:
            return self.clip(*args[1:], **options)
        if function in (np.zeros_like, np.ones_like, np.shape, np.ndim) and len(args) == 1:
            return function(np.broadcast_to(0.0, self.shape), **options)
        return function(*self._unwrap(args), **self._unwrap(options))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"a trail has no attribute '{name}'")
        return getattr(self._as_dense(), name)

    def __repr__(self) -> str:
        return f"Trail({self.copy()!r})"

    def _entries(self, paths: Indices) -> tuple[Indices, Indices]:
        """The arcs of all paths in turn."""
        points, options = self._arcs(paths)
        if points.dtype.kind not in "iu" or options.dtype.kind not in "iu":
            raise TypeError(f"arcs are whole numbers, not {np.result_type(points, options)}")
        if points.shape != options.shape:
            points, options = np.broadcast_arrays(points, options)
        return points.ravel(), options.ravel()

    def _stored(self) -> Floats:
        return self.rows.pool[: self.rows.used[0]]

    def _in_use(self) -> Floats:
        stored = self._stored()
        return stored[1:] if len(stored) > len(self) else stored

    def _as_dense(self) -> Floats:
        if self._dense is None:
            slots = np.arange(len(self) + 1, dtype=np.int64)
            pool = self.rows.pool[np.append(0, self.rows.slot)]
            self.rows = Rows(pool, slots[1:], slots - 1, slots[-1:] + 1)
            self._dense = pool[1:]
        return self._dense

    def _locate(self, index: Any) -> tuple[Floats, Any]:
        """An array and an index into it that stand for `self[index]`."""
        if self._dense is None and isinstance(index, tuple) and len(index) == 2:
            points, options = np.asarray(index[0]), np.asarray(index[1])
            if points.dtype.kind in "iu" and options.dtype.kind in "iu":
                slots = np.array(points, dtype=np.int64, order="C")
                trail_kernels.unshare(self.rows, slots.reshape(-1))
                return self.rows.pool, (slots, options)
        return self._as_dense(), index

    def _unwrap(self, value: Any) -> Any:
        if isinstance(value, Trail):
            return value._as_dense()
        if isinstance(value, dict):
            return {key: self._unwrap(item) for key, item in value.items()}
        if type(value) in (tuple, list):
            return type(value)(self._unwrap(item) for item in value)
        return value


def _is_vector(values: Any, dtype: np.dtype[Any]) -> bool:
    return type(values) is np.ndarray and values.dtype is dtype and values.ndim == 1


def _is_arcs(index: Any) -> bool:
    """Whether an index is what `Graph.arcs` gives for one path, for which there are kernels."""
    return (
        type(index) is tuple
        and len(index) == 2
        and _is_vector(index[0], _WHOLE)
        and _is_vector(index[1], _WHOLE)
        and len(index[0]) == len(index[1])
    )


def _is_everything(index: Any) -> bool:
    return isinstance(index, slice) and index == slice(None)
