"""The fixed text of the MATLAB export."""

from string import Template

HELP = """\
function [u, covered, w] = $stem(x, setpoints) %#codegen
% u = $stem(x) gives the inputs at the state x. A state that is not finite gives NaN.
% [u, covered, w] = $stem(x) also tells whether the law rests on data at x, and gives the worst disturbances.
% A column x gives columns. A row, or a matrix with one state in each row, gives rows.
% $stem(x, setpoints) takes other set-points, if there are any: one vector, or a row for each state. They are clamped.
"""

CONTROL = Template("""
if ~isnumeric(x) || ~isreal(x) || ~ismatrix(x) || ~(size(x, 2) == $states || isequal(size(x), [$states, 1]))
    error('separatrix:state', 'x must be a real vector of $states states, or a matrix with $states columns.');
end
if nargin < 2
    given = [];
else
    given = setpoints;
end
if size(x, 2) == $states
    [u, covered, w] = law_rows(double(x), given, nargout > 1);
else
    [u_row, covered, w_row] = law_rows(double(x.'), given, nargout > 1);
    u = u_row.';
    w = w_row.';
end
end

function [u, covered, w] = law_rows(x, setpoints, with_coverage)
persistent t
if isempty(t)
    t = law_tables();
end
results = NaN(size(x, 1), $results);
covered = false(size(x, 1), 1);
for k = 1:size(x, 1)
    if isequal(size(setpoints), [size(x, 1), $setpoints])
        theta = law_operating_point(t, setpoints(k, :));
    else
        theta = law_operating_point(t, setpoints);
    end
    results(k, :) = law_respond(t, x(k, :), theta, zeros(1, $states + $inputs));
    covered(k) = with_coverage && law_covers(t, wrap(x(k, :) - t.target, t.turn) ./ t.scale);
end
u = results(:, 1:$inputs);
w = results(:, $inputs + 1:end);
end

function covered = law_covers(t, z)
covered = all(abs(wrap(z - t.box_middle, t.period)) <= t.box_half_width) ...
    || any(sum(wrap(z - t.ball_centres, t.period) .^ 2, 2) <= t.ball_radii .^ 2);
end
""")

LAW = Template("""
function result = law_respond(t, x, theta, shift)
% The inputs, then the disturbances, about the operating point moved by a shift of the states and the inputs.
result = NaN(1, $results);
centre = theta($setpoints + (1:$states)) + shift(1:$states);
deviation = wrap(x - centre, t.turn);
z = deviation ./ t.scale;
if all(isfinite([z, theta]))
    p = law_costate(t, $point) ./ t.scale;
    if all(isfinite(p))
        result = law_feedback(centre + deviation, p, theta, shift);
    end
end
end

function difference = wrap(difference, period)
for i = 1:numel(period)
    if period(i) > 0
        difference(:, i) = difference(:, i) - period(i) * floor(difference(:, i) / period(i) + 0.5);
    end
end
end

$operating_point
$law""")

FIXED_POINT = """\
function theta = law_operating_point(t, setpoints)
% Without set-points, all that is needed of it is the target.
if ~isempty(setpoints)
    error('separatrix:setpoints', 'This controller has no set-points.');
end
theta = t.target;
end
"""

SCHEDULED_POINT = """\
function theta = law_operating_point(t, setpoints)
% The clamped set-points, then the target, the trim and the multiplier that go with them.
s = t.setpoint_values;
if ~isempty(setpoints)
    if ~isnumeric(setpoints) || ~isreal(setpoints) || numel(setpoints) ~= numel(s)
        error('separatrix:setpoints', 'setpoints must hold one real number for each set-point.');
    end
    s(:) = double(setpoints(:));
end
clamped = min(max(s, t.setpoint_low), t.setpoint_high).';
clamped(isnan(s)) = NaN;
entries = t.schedule_base.';
moving = t.schedule_moving.' + 1;
entries(moving) = entries(moving) + law_chebyshev(law_sigma(t, clamped), t.schedule_orders) * t.schedule_coefficients;
theta = [clamped, entries];
end

function sigma = law_sigma(t, theta)
% The set-points, from their ranges to [-1, 1].
low = t.setpoint_low.';
high = t.setpoint_high.';
sigma = (theta(1:numel(low)) - (low + high) / 2) ./ ((high - low) / 2);
end

function terms = law_chebyshev(sigma, orders)
terms = prod(cos(orders .* acos(min(max(sigma, -1), 1))), 2).';
end
"""
