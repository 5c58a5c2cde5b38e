"""The law as a function file for MATLAB and Octave, within the subset that MATLAB Coder compiles."""

import re
from pathlib import Path
from string import Template

from separatrix.controllers.errors import ExportError
from separatrix.controllers.exports.constants import Constant, bytes_as_doubles, constants_of, exact, listed
from separatrix.controllers.exports.header import header_lines
from separatrix.controllers.exports.names import identifier
from separatrix.controllers.exports.rendering import Rendering
from separatrix.controllers.exports.routines import feedback_of
from separatrix.controllers.exports.statements import Syntax, calls, statements
from separatrix.controllers.laws import form_of
from separatrix.controllers.state_feedback import StateFeedback

_HELP = Template("""\
function [u, covered, w] = $stem(x) %#codegen
% u = $stem(x) gives the inputs at the state x. A state that is not finite gives NaN.
% [u, covered, w] = $stem(x) also tells whether the law rests on data at x, and gives the worst disturbances.
% A column x gives columns. A row, or a matrix with one state in each row, gives rows.
%
$header
""")

_CODE = Template("""
if ~isnumeric(x) || ~isreal(x) || ~ismatrix(x) || ~(size(x, 2) == $states || isequal(size(x), [$states, 1]))
    error('separatrix:state', 'x must be a real vector of $states states, or a matrix with $states columns.');
end
if size(x, 2) == $states
    [u, covered, w] = law_rows(double(x), nargout > 1);
else
    [u_row, covered, w_row] = law_rows(double(x.'), nargout > 1);
    u = u_row.';
    w = w_row.';
end
end

function [u, covered, w] = law_rows(x, with_coverage)
persistent t
if isempty(t)
    t = law_tables();
end
results = NaN(size(x, 1), $results);
covered = false(size(x, 1), 1);
for k = 1:size(x, 1)
    deviation = wrap(x(k, :) - t.target, t.turn);
    z = deviation ./ t.scale;
    if all(isfinite(z))
        p = law_costate(t, z) ./ t.scale;
        if all(isfinite(p))
            results(k, :) = law_feedback(t.target + deviation, p);
        end
        covered(k) = with_coverage && law_covers(t, z);
    end
end
u = results(:, 1:$inputs);
w = results(:, $inputs + 1:end);
end

function difference = wrap(difference, period)
for i = 1:numel(period)
    if period(i) > 0
        difference(:, i) = difference(:, i) - period(i) * floor(difference(:, i) / period(i) + 0.5);
    end
end
end

function covered = law_covers(t, z)
covered = all(abs(wrap(z - t.box_middle, t.period)) <= t.box_half_width) ...
    || any(sum(wrap(z - t.ball_centres, t.period) .^ 2, 2) <= t.ball_radii .^ 2);
end

$law
function result = law_feedback(x, p)
% The inputs, then the disturbances, from the state and p = dV/dx.
result = zeros(1, $results);
$feedback
end
$helpers
function t = law_tables()
$tables
end
""")

# Out of a function's domain MATLAB gives a complex number and Coder an error, so it is never called there.
_DOMAINS = {"sqrt": "a >= 0", "log": "a >= 0", "acosh": "a >= 1"} | dict.fromkeys(
    ("asin", "acos", "atanh"), "abs(a) <= 1"
)
_HELPERS = {
    **{
        name: f"function r = op_{name}(a)\nr = NaN;\nif {domain}\n    r = {name}(a);\nend\nend"
        for name, domain in _DOMAINS.items()
    },
    "pow": (
        "function r = op_pow(a, b)\nr = power(abs(a), b);\n"
        "if a < 0 && b ~= floor(b)\n    r = NaN;\nelseif a < 0 && mod(b, 2) == 1\n    r = -r;\nend\nend"
    ),
    # MATLAB's min and max drop a NaN.
    "min": "function a = op_min(a, b)\nif b < a || isnan(b)\n    a = b;\nend\nend",
    "max": "function a = op_max(a, b)\nif b > a || isnan(b)\n    a = b;\nend\nend",
    "when": "function a = op_when(condition, a)\nif condition == 0\n    a = 0;\nend\nend",
}
_SYNTAX = Syntax(
    lambda value: exact(value).replace("inf", "Inf").replace("nan", "NaN"),
    calls("{}")
    | {name: call for name, call in calls("op_{}").items() if name in _HELPERS}
    | {"less": "double({} < {})", "less_equal": "double({} <= {})"},
    "{} = {};",
)

_LONGEST_NAME = 63
_RESERVED = re.compile(
    "break|case|catch|classdef|continue|do|else|elseif|end(_try_catch|_unwind_protect|for|function|if|switch|while)?"
    "|for|function|global|if|otherwise|parfor|persistent|return|spmd|switch|try|until|unwind_protect|while"
    "|Inf|NaN|nargout"
)


def render_matlab(controller: StateFeedback, path: Path) -> Rendering:
    constants = constants_of(controller)
    n, m = len(controller.states), len(controller.inputs)
    arguments = [f"{vector}({index + 1})" for vector in "xp" for index in range(n)]
    feedback = statements(feedback_of(controller), arguments, _SYNTAX)
    results = (f"result({index + 1}) = {result};" for index, result in enumerate(feedback.results))
    code = _CODE.substitute(
        states=n,
        inputs=m,
        results=m + len(controller.disturbances),
        law=form_of(controller.law).matlab,
        feedback="\n".join((*feedback.lines, *results)),
        helpers="".join(f"\n{text}\n" for name, text in _HELPERS.items() if name in feedback_of(controller).operations),
        tables="\n".join(f"% {each.table.meaning}\nt.{each.name} = {_literal(each)};" for each in constants),
    )
    _check_name(path, code)
    header = "\n".join(f"% {line}".rstrip() for line in header_lines(controller))
    text = _HELP.substitute(stem=path.stem, header=header) + code
    return Rendering({path: text.encode()}, bytes_as_doubles(constants), (f"Call: [u, covered] = {path.stem}(x)",))


def _check_name(path: Path, code: str) -> None:
    """MATLAB finds a function by its file's name, so a file with any other name could never be called."""
    usable = identifier(path.stem)[:_LONGEST_NAME]
    if _RESERVED.fullmatch(usable) or re.search(rf"(?<![.\w]){usable}\(", code):
        raise ExportError(f"{path}: the name {usable} is taken in MATLAB. Export to {usable}_control.m instead.")
    if path.name != f"{usable}.m":
        raise ExportError(f"{path}: MATLAB cannot call a file of this name. Export to {usable}.m instead.")


def _literal(constant: Constant) -> str:
    rows = [listed(row, line_break=" ...\n    ") for row in constant.rows]
    if not rows:
        return f"zeros(0, {constant.rows.shape[1]})"
    if constant.values.ndim == 0:
        return rows[0]
    return f"[{rows[0]}]" if len(rows) == 1 else "[\n" + "".join(f"    {row}\n" for row in rows) + "]"
