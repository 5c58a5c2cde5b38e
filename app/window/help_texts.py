"""The texts of the Help menu."""

GUIDE = """\
1. Choose File ▸ New, and type the equations, ranges and cost on the left. Or open a MAT-file or the Gallery.
2. The controller is designed as you type. Report says whether it works, how close to optimal, and what to watch.
3. Click in the phase plane to simulate from that initial condition. Response gives the figures of the run.
4. Try loads, set-point steps and noise under Experiments. Keep a design to compare the next with it.
5. Under Specs, bound the overshoot, the settling time or a margin. Tick some weights, and Tune seeks their values.
6. Frequency shows the Bode, Nyquist and sensitivity plots of the loop, with its margins.
7. Export writes the controller as Python, C, MATLAB or an Arduino library, or a report to hand on.
8. File ▸ Save Project puts the scenario, its experiments and its designs into one file.
9. Diagnostics walks through the method's four steps, each with its settings beside its picture.

In the phase plane
Drag a run's dot to move its initial condition, drag elsewhere to pan, and scroll to zoom.
Click a dot to select its run, with Ctrl or Shift for several. Delete removes them.
Space plays and pauses.

Words
The law is the feedback u(x) that the design finds. It solves nothing while it runs.
Extra cost is what a run costs above the optimum, in percent.
For an MPC problem the optimum is online MPC, which solves the problem again at every sample.
Where the law extrapolates, the design had no data. The law may work there, but nothing shows that it does."""

_NOTES = """\
Operators
+  −  *  /  and ^ or ** for a power. A comparison such as (x > 0) is 1 or 0.

Names
pi, your own names, and target(name) for where a state or an input rests. A table is called as a function. \
An experiment may use the time t. \
In a stage cost or a constraint, change(u) is the input u less its value one sample before.

Angles are in radians, but 30° is read as degrees, as is the argument of sind, cosd and tand. log is the natural \
logarithm. step(x) is 1 from x = 0 on, and pulse is 1 for its width. where is a if its condition is true, and \
otherwise b. As a condition, any number but 0 is true."""


def formula_help() -> str:
    """From the parser's own table, so that the list cannot fall behind."""
    from separatrix.engine.scenario.formulas.functions import FUNCTIONS

    simple = [name for name, function in FUNCTIONS.items() if len(function.arguments) == 1]
    others = [f"{name}({', '.join(each.arguments)})" for name, each in FUNCTIONS.items() if name not in simple]
    return f"Functions of one argument\n{', '.join(simple)}\n\nFunctions of several\n{', '.join(others)}\n\n{_NOTES}"
