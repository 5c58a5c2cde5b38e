"""The fixed text of the sampled loop in Python. It follows `separatrix.controllers.regulator` step for step."""

from separatrix.controllers.state_feedback import StateFeedback

_RUNNING = '''

class Regulator:
    """The running loop. Call `step` every SAMPLE_TIME, and hold what it returns.

    `x0` is the state at the first step, if it is known.
    """

    def __init__(self, x0=None):
        self._observer = _Observer(None if x0 is None else _one_row(x0, STATES, "x0"))
        self._theta, self._shift, self._u = _operating_point(None), _NO_SHIFT, FIRST_INPUT

    @property
    def estimate(self):
        """The state at the last step."""
        return self._observer.q[: len(STATES)].copy()

    @property
    def loads(self):
        """The estimated constant loads, on what LOADS names."""
        return self._observer.q[len(STATES) :].copy()

    def step(self, y, setpoints=None):
        """The inputs u for the MEASUREMENTS y.

        A measurement that is not finite is skipped, and a set-point that is NaN keeps its last value. Where the law
        gives no finite input, the last one is held.
        """
        y, theta, k = _one_row(y, MEASUREMENTS, "y"), _operating_point(setpoints), len(SETPOINTS)
        if k:
            asked = _one_row(theta[..., :k], SETPOINTS, "setpoints")
            theta = _operating_point(np.where(np.isnan(asked), self._theta[:k], asked))
        with np.errstate(all="ignore"):
            has_estimate, self._theta = self._observer.observe(y, self._u, self._theta), theta
            if has_estimate:
                $shifting
                u = _respond(self.estimate, theta, self._shift)[: len(INPUTS)]
                self._observer.lost = not np.isfinite(u).all()
                self._u = self._u if self._observer.lost else u
        return self._u.copy()


def _one_row(given, names, what):
    values = _read(given, names, what)
    if values.size != len(names):
        raise ValueError("%s must be one sample of %s, not an array of shape %s" % (what, names, values.shape))
    return values.ravel()
'''

_WITHOUT_FILTER = '''

class _Observer:
    """Every state is measured."""

    def __init__(self, x0):
        self.q, self.lost = TARGET if x0 is None else x0, False

    def observe(self, y, _u, _theta):
        self.q = y if np.isfinite(y).all() else self.q
        return self.q is y
'''

_FILTER = '''

class _Observer:
    """An extended Kalman filter on q = (x, loads). Its covariance is root @ root.T."""

    def __init__(self, x0):
        self.started, self.lost = False, x0 is None or not np.isfinite(x0).all()
        self.q = _confined(np.append(TARGET if self.lost else x0, np.zeros(len(LOADS))))
        self.root = np.diag(FILTER_SPREAD)
        self.root[: len(STATES)] *= FILTER_KNOWN_START

    def observe(self, y, u, theta):
        """Predict over the last sample and correct, or restart from the measurements."""
        on_course = (not self.started or self._predict(u, theta)) and not self.lost
        self.started = True
        if not (on_course and self._measure(y, wary=True)):
            for _ in range(FILTER_PASSES):
                self.q[: len(STATES)] = np.clip(self.q[: len(STATES)], FILTER_USUAL_LOW, FILTER_USUAL_HIGH)
                self.root = np.diag(FILTER_SPREAD)
                self._measure(y, wary=False)
        return True

    def _predict(self, u, theta):
        n = len(STATES)
        for _ in range(FILTER_SUBSTEPS):
            growth = _growth(FILTER_INTERVAL * _model(self.q, u, theta).reshape(n, -1))
            if not (abs(growth[:, -1]) < FILTER_LOST * FILTER_SPREAD[:n]).all():
                return False
            self.q = _confined(np.append(self.q[:n] + growth[:, -1], self.q[n:]))
            self.root[:n] += growth[:, :-1] @ self.root
        self.root = _with_drift(self.root)
        return (self.root.diagonal() < FILTER_LOST * FILTER_SPREAD).all()

    def _measure(self, y, wary):
        """False, with q unchanged, if it is wary and a measurement is far from what it expects."""
        rows, change = _sensors(self.q).reshape(len(y), -1), np.zeros(len(self.q))
        misses = _wrap(y - rows[:, -1], FILTER_PERIODS)
        for j in np.flatnonzero(np.isfinite(y)):
            slopes, distance, reach = np.append(rows[j, :-1], np.zeros(len(LOADS))), abs(misses[j]), FILTER_REACH[j]
            deviation = np.linalg.norm([*(slopes @ self.root), FILTER_NOISE[j]])
            is_sane = distance + deviation < FILTER_LOST * reach
            if wary and not (is_sane and distance < FILTER_SURPRISE * deviation + FILTER_LEEWAY * reach):
                return False
            if is_sane:
                _absorb(self.root, change, slopes, misses[j] - slopes @ change, FILTER_NOISE[j])
        self.q = _confined(self.q + change)
        return True


def _confined(q):
    """Angles stay within half a turn of the target, and everything where the model is defined."""
    x, loads = np.split(q, [len(STATES)])
    return np.clip(np.append(np.where(TURN, TARGET + _wrap(x - TARGET, TURN), x), loads), FILTER_LOW, FILTER_HIGH)


def _growth(slopes):
    """The top rows of exp(M) - I, where M is 2**FILTER_HALVINGS times the slopes, above rows of 0."""
    n, growth = len(STATES), slopes / FILTER_ORDER
    for order in reversed(range(1, FILTER_ORDER)):
        growth = (slopes + slopes[:, :n] @ growth) / order
    for _ in range(FILTER_HALVINGS):
        growth = 2 * growth + growth[:, :n] @ growth
    return growth


def _with_drift(root):
    """The lower triangular root of this covariance plus the drift's, by Gram-Schmidt."""
    rows, lower = np.hstack([root, FILTER_DRIFT]), np.zeros(root.shape)
    for i in range(len(root)):
        direction = rows[i] / np.linalg.norm(rows[i])
        lower[i:, i] = rows[i:] @ direction
        rows[i:] -= lower[i:, i, None] * direction
    return lower


def _absorb(root, change, slopes, miss, noise):
    """Potter's update of the root and of `change`, in place, by a measurement that they miss by `miss`."""
    seen = slopes @ root
    variance = seen @ seen + noise**2
    gain = root @ seen / variance
    change += gain * miss
    root -= gain[:, None] * seen / (1 + noise / np.sqrt(variance))
'''

_SHIFTING = '''

def _moved(shift, loads, theta):
    """One damped Gauss-Newton step towards the cheapest shift that balances the loads. It integrates no error."""
    root, step, rest = SHIFT_FREEDOM.copy(), -shift, $rest
    for j, row in enumerate(_balance(shift, loads, theta).reshape(-1, len(shift) + 1)):
        is_rate, excess = j < len(STATES), row[:-1] @ step + row[-1]
        if is_rate or excess > 0:
            _absorb(root, step, row[:-1], -excess, SHIFT_BALANCE_SLACK if is_rate else SHIFT_LIMIT_SLACK)
    length = abs(step / SHIFT_SIZES).sum()
    # Where the model is not defined, go back towards the operating point, where it is.
    moved = shift + SHIFT_PACE / (1 + length) * step if np.isfinite(length) else shift / 2
    return np.clip(moved, SHIFT_LOW - rest, SHIFT_HIGH - rest)
'''


def loop_of(controller: StateFeedback) -> str:
    regulation, running = controller.regulation, _RUNNING.replace("                $shifting\n", "")
    if regulation is None or regulation.removal is None:
        return running + (_FILTER if regulation else _WITHOUT_FILTER)
    rest = "theta[len(SETPOINTS) :][: len(shift)]" if controller.schedule else "SHIFT_REST"
    running = _RUNNING.replace("$shifting", "self._shift = _moved(self._shift, self.loads, theta)")
    return running + _FILTER + _SHIFTING.replace("$rest", rest)
