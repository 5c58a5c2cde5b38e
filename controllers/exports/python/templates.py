"""The fixed text of the Python export."""

from string import Template

MODULE = Template('''\
$header

${imports}import numpy as np

STATES = $states
INPUTS = $inputs
DISTURBANCES = $disturbances
SETPOINTS = $setpoints
$loop_facts

def control(x, setpoints=None):
    """The inputs u: (n,) -> (m,), and (r, n) -> (r, m). A state that is not finite gives NaN.

    Set-points come in order or by name, once or for each state, and are clamped to their ranges with a warning.
    """
    return _oriented(_for_each(_respond, x, setpoints, _NO_RESULT)[..., : len(INPUTS)], x)
$more

def covers(x, setpoints=None):
    """Whether the law rests on data at x, for any set-points: (n,) -> a truth value, and (r, n) -> (r,)."""
    return _for_each(_is_covered, x, setpoints, np.False_)


$tables

_NO_RESULT = np.full(len(INPUTS) + len(DISTURBANCES), np.nan)
_NO_SHIFT = np.zeros(len(STATES) + len(INPUTS))


def _in_order(given, names):
    """A pandas Series or DataFrame is read by its labels, unless they are none of the names."""
    for axis, labels in reversed(list(enumerate(map(list, getattr(given, "axes", ()))))):
        if any(name in labels for name in names):
            if any(labels.count(name) != 1 for name in names):
                raise ValueError("this is read by its labels, and needs exactly one for each of %s" % (names,))
            given = given.take([labels.index(name) for name in names], axis=axis)
            return given.T if axis == 0 and given.size > len(names) else given
    return given


def _read(given, names, what):
    """One vector (n,), or many (r, n)."""
    values, n = np.array(_in_order(given, names), dtype=float, ndmin=1), len(names)
    if n > 1 and values.shape == (n, 1):
        return values[:, 0]
    if values.ndim > 2 or values.shape[-1] != n:
        raise ValueError("%s must have shape (%d,) or (r, %d) for %s, not %s" % (what, n, n, names, values.shape))
    return values


def _oriented(result, x):
    """A column (n, 1) gives a column."""
    return result[:, None] if result.ndim == 1 and np.ndim(x) == 2 else result


def _for_each(function, x, setpoints, like):
    x, theta = _read(x, STATES, "x"), _operating_point(setpoints)
    with np.errstate(all="ignore"):
        if x.ndim == theta.ndim == 1:
            return function(x, theta)
        (count,) = np.broadcast_shapes(x.shape[:-1], theta.shape[:-1])
        rows = zip(*(np.broadcast_to(each, (count, each.shape[-1])) for each in (x, theta)))
        results = np.empty((count, *like.shape), dtype=like.dtype)
        for index, row in enumerate(rows):
            results[index] = function(*row)
        return results


def _wrap(difference, period):
    if not period.any():
        return difference
    return difference - period * np.floor(difference / np.where(period, period, np.inf) + 0.5)


def _is_covered(x, _theta):
    z = _wrap(x - TARGET, TURN) / SCALE
    in_box = (np.abs(_wrap(z - BOX_MIDDLE, PERIOD)) <= BOX_HALF_WIDTH).all()
    return in_box or ((_wrap(z - BALL_CENTRES, PERIOD) ** 2).sum(axis=1) <= BALL_RADII**2).any()


def _respond(x, theta, shift=_NO_SHIFT):
    """The inputs, then the disturbances, about the operating point moved by `shift`, of the states and the inputs."""
    centre = theta[len(SETPOINTS) :][: len(STATES)] + shift[: len(STATES)]
    deviation = _wrap(x - centre, TURN)
    z = deviation / SCALE
    if not np.isfinite($checked).all():
        return _NO_RESULT.copy()
    p = _costate($point) / SCALE
    return _feedback(centre + deviation, p, theta, shift) if np.isfinite(p).all() else _NO_RESULT.copy()


$operating_point

$functions

$law$loop''')

WORST_DISTURBANCE = '''

def worst_disturbance(x, setpoints=None):
    """The disturbances w that maximise the cost: (n,) -> (d,), and (r, n) -> (r, d)."""
    return _oriented(_for_each(_respond, x, setpoints, _NO_RESULT)[..., len(INPUTS) :], x)
'''

FIXED_POINT = '''\
def _operating_point(setpoints):
    """Without set-points, all that is needed of it is the target."""
    if setpoints is not None and (len(setpoints) if isinstance(setpoints, dict) else np.size(setpoints)):
        raise ValueError("this controller has no set-points")
    return TARGET
'''

SCHEDULED_POINT = '''\
def _operating_point(setpoints):
    """theta: the clamped set-points, then the target, the trim and the multiplier that go with them."""
    if hasattr(setpoints, "keys") and np.ndim(setpoints) < 2 and all(isinstance(key, str) for key in setpoints.keys()):
        if set(setpoints.keys()) - set(SETPOINTS):
            raise ValueError("the set-points are %s, not %s" % (SETPOINTS, tuple(setpoints.keys())))
        setpoints = [setpoints.get(name, value) for name, value in zip(SETPOINTS, SETPOINT_VALUES)]
    given = SETPOINT_VALUES if setpoints is None else _read(setpoints, SETPOINTS, "setpoints")
    clamped = np.clip(given, SETPOINT_LOW, SETPOINT_HIGH)
    outside = np.abs(given - clamped) > 1e-9 * (SETPOINT_HIGH - SETPOINT_LOW)
    for index in np.flatnonzero(np.atleast_2d(outside).any(axis=0)):
        warnings.warn("The set-point %s was clamped to its range." % SETPOINTS[index])
    entries = np.tile(SCHEDULE_BASE, (*clamped.shape[:-1], 1))
    entries[..., SCHEDULE_MOVING] += _chebyshev(_sigma(clamped), SCHEDULE_ORDERS) @ SCHEDULE_COEFFICIENTS
    return np.concatenate([clamped, entries], axis=-1)


def _sigma(theta):
    """The set-points, from their ranges to [-1, 1]."""
    return (theta[..., : len(SETPOINTS)] - (SETPOINT_LOW + SETPOINT_HIGH) / 2) / ((SETPOINT_HIGH - SETPOINT_LOW) / 2)


def _chebyshev(sigma, orders):
    """Each term of a series."""
    return np.cos(orders * np.arccos(np.clip(sigma, -1, 1))[..., None, :]).prod(axis=-1)
'''
