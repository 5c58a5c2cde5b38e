"""The fixed text of the sampled loop in MATLAB. It follows `separatrix.controllers.regulator` step for step."""

from separatrix.controllers.state_feedback import StateFeedback

INIT_HELP = """\
function memory = ${stem}_init(x0) %#codegen
% memory = ${stem}_init(x0) gives the memory for ${stem}_step. x0 is the state at the first step.
% Leave it out, or give [], if that is not known.
"""

STEP_HELP = """\
function [u, memory] = ${stem}_step(memory, y, setpoints) %#codegen
% [u, memory] = ${stem}_step(memory, y, setpoints) gives the inputs, as a column, for the measurements y.
% Call it once a sample, and hold u until the next. Set-points that are left out, or [], have their own values.
% A measurement that is not finite is skipped, a set-point that is NaN keeps its last value, and u is always finite.
% memory.estimate is the state at the last step, then the loads.
"""

_INIT = """
t = law_tables();
x = t.target.';
known = false;
if nargin > 0 && ~isempty(x0)
    if ~isnumeric(x0) || ~isreal(x0) || numel(x0) ~= $states
        error('separatrix:state', 'x0 must be a real vector of $states states.');
    end
    known = all(isfinite(x0(:)));
    if known
        x(:) = double(x0(:));
    end
end
memory.u = t.first_input;
memory.setpoints = $own_setpoints;
memory.shift = zeros($states + $inputs, 1);
memory.started = false;
memory.lost = ~known;
$begin
end
"""

_BEGIN_FILTER = """\
memory.estimate = law_confined(t, [x; zeros($loads, 1)]);
memory.root = diag(t.filter_spread .* [repmat(t.filter_known_start, $states, 1); ones($loads, 1)]);"""

_STEP = """
persistent t
if isempty(t)
    t = law_tables();
end
if ~isnumeric(y) || ~isreal(y) || numel(y) ~= $measurements
    error('separatrix:measurements', 'y must be a real vector of $measurements measurements.');
end
if nargin < 3
    asked = law_operating_point(t, []);
else
    asked = law_operating_point(t, setpoints);
end
[memory, has_estimate] = law_observe(t, memory, double(y(:)));
for k = 1:$setpoints
    if ~isnan(asked(k))
        memory.setpoints(k) = asked(k);
    end
end
if has_estimate
    theta = law_operating_point(t, memory.setpoints);
    $shifting
    result = law_respond(t, memory.estimate(1:$states).', theta, memory.shift.');
    memory.lost = ~all(isfinite(result(1:$inputs)));
    if ~memory.lost
        memory.u = result(1:$inputs).';
    end
end
u = memory.u;
end
"""

_WITHOUT_FILTER = """
function [memory, has_estimate] = law_observe(~, memory, y)
% Every state is measured.
has_estimate = all(isfinite(y));
if has_estimate
    memory.estimate = y;
end
end
"""

_CONFINING = """
function q = law_confined(t, q)
% Angles stay within half a turn of the target, and everything where the model is defined.
for i = 1:$states
    if t.turn(i) > 0
        q(i) = q(i) - t.turn(i) * floor((q(i) - t.target(i)) / t.turn(i) + 0.5);
    end
end
q = min(max(q, t.filter_low), t.filter_high);
end
"""

_FILTER = """
function [memory, has_estimate] = law_observe(t, memory, y)
% An extended Kalman filter, whose covariance is root * root'. It predicts and corrects, or restarts.
on_course = true;
if memory.started
    [memory, on_course] = law_predict(t, memory, law_operating_point(t, memory.setpoints));
end
memory.started = true;
on_course = on_course && ~memory.lost;
if on_course
    [memory, on_course] = law_measure(t, memory, y, true);
end
if ~on_course
    for pass = 1:t.filter_passes
        memory.estimate(1:$states) = min(max(memory.estimate(1:$states), t.filter_usual_low.'), t.filter_usual_high.');
        memory.root = diag(t.filter_spread);
        memory = law_measure(t, memory, y, false);
    end
end
has_estimate = true;
end

function [memory, on_course] = law_predict(t, memory, theta)
x = 1:$states;
for substep = 1:t.filter_substeps
    growth = law_growth(t, t.filter_interval * reshape(law_model(memory.estimate, memory.u, theta), [], $states).');
    if ~all(abs(growth(:, end)) < t.filter_lost * t.filter_spread(x))
        on_course = false;
        return
    end
    memory.estimate = law_confined(t, memory.estimate + [growth(:, end); zeros($loads, 1)]);
    memory.root(x, :) = memory.root(x, :) + growth(:, 1:end - 1) * memory.root;
end
memory.root = law_with_drift(t, memory.root);
on_course = all(diag(memory.root) < t.filter_lost * t.filter_spread);
end

function growth = law_growth(t, slopes)
% The top rows of expm(M) - I, where M is 2^filter_halvings times the slopes, above rows of 0.
growth = slopes / t.filter_order;
for order = t.filter_order - 1:-1:1
    growth = (slopes + slopes(:, 1:$states) * growth) / order;
end
for halving = 1:t.filter_halvings
    growth = 2 * growth + growth(:, 1:$states) * growth;
end
end

function triangle = law_with_drift(t, root)
% The lower triangular root of this covariance plus the drift's, by Gram-Schmidt.
remaining = [root, t.filter_drift];
triangle = zeros(size(root));
for i = 1:size(root, 1)
    direction = remaining(i, :) / norm(remaining(i, :));
    for k = i:size(root, 1)
        triangle(k, i) = remaining(k, :) * direction.';
        remaining(k, :) = remaining(k, :) - triangle(k, i) * direction;
    end
end
end

function [memory, expected] = law_measure(t, memory, y, wary)
% Not expected, and with the estimate unchanged, if it is wary and a measurement is far from its prediction.
sensed = reshape(law_sensors(memory.estimate), [], $measurements).';
misses = wrap((y - sensed(:, end)).', t.filter_periods);
change = zeros(size(memory.estimate));
expected = false;
for j = 1:$measurements
    if isfinite(y(j))
        slopes = [sensed(j, 1:$states), zeros(1, $loads)];
        deviation = norm([slopes * memory.root, t.filter_noise(j)]);
        distance = abs(misses(j));
        is_sane = distance + deviation < t.filter_lost * t.filter_reach(j);
        if wary && ~(is_sane && distance < t.filter_surprise * deviation + t.filter_leeway * t.filter_reach(j))
            return
        end
        if is_sane
            miss = misses(j) - slopes * change;
            [memory.root, change] = law_absorb(memory.root, change, slopes, miss, t.filter_noise(j));
        end
    end
end
memory.estimate = law_confined(t, memory.estimate + change);
expected = true;
end

function [root, change] = law_absorb(root, change, slopes, miss, noise)
% Potter's update of the root and of change, by a measurement that they miss by miss.
seen = slopes * root;
variance = seen * seen.' + noise * noise;
gain = root * seen.' / variance;
change = change + gain * miss;
root = root - gain * seen / (1 + noise / sqrt(variance));
end
"""

_SHIFTING = """
function shift = law_moved(t, shift, loads, theta)
% One damped Gauss-Newton step towards the cheapest shift that balances the loads. It integrates no error.
balances = reshape(law_balance(shift, loads, theta), numel(shift) + 1, []).';
root = t.shift_freedom;
change = -shift;
for j = 1:size(balances, 1)
    slopes = balances(j, 1:end - 1);
    excess = slopes * change + balances(j, end);
    if j <= $states
        [root, change] = law_absorb(root, change, slopes, -excess, t.shift_balance_slack);
    elseif excess > 0
        [root, change] = law_absorb(root, change, slopes, -excess, t.shift_limit_slack);
    end
end
distance = sum(abs(change ./ t.shift_sizes));
if isfinite(distance)
    shift = shift + t.shift_pace / (1 + distance) * change;
else
    shift = shift / 2; % where the model is not defined, go back towards the operating point, where it is
end
rest = $rest;
shift = min(max(shift, t.shift_low - rest), t.shift_high - rest);
end
"""


def init_of(controller: StateFeedback) -> str:
    """The sizes are still to be filled in, as they are in `step_of`."""
    code = _INIT.replace("$own_setpoints", "t.setpoint_values" if controller.schedule else "zeros(0, 1)")
    if controller.regulation is None:
        return code.replace("$begin", "memory.estimate = x;")
    return code.replace("$begin", _BEGIN_FILTER) + _CONFINING


def step_of(controller: StateFeedback) -> str:
    regulation, step = controller.regulation, _STEP.replace("    $shifting\n", "")
    if regulation is None or regulation.removal is None:
        return step + (_FILTER + _CONFINING if regulation else _WITHOUT_FILTER)
    rest = "theta($setpoints + (1:$states + $inputs)).'" if controller.schedule else "t.shift_rest"
    shifting = "memory.shift = law_moved(t, memory.shift, memory.estimate($states + 1:end), theta);"
    return _STEP.replace("$shifting", shifting) + _FILTER + _CONFINING + _SHIFTING.replace("$rest", rest)
