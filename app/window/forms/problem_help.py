"""The tooltips of the problem's form: of each heading, and of the keys that a column's head cannot explain."""

HEADINGS = {
    "Equations": "The model: each state's time derivative, or in a discrete model its value one sample later. "
    "A formula may use any name on this form.",
    "Ranges": "The initial conditions from which the controller must work, and the equilibrium to steer to.",
    "Inputs": "The manipulated variables, with their saturation limits. The target is the value at the equilibrium.",
    "Cost": "The controller minimises the integral ∫ and the sum Σ as typed, with no hidden factor of a half.",
    "Parameters": "Constants. Any number in the problem may be a formula of them. Up and Down step a value.",
    "Set-points": "References and measured disturbances: signals that the controller is given as it runs. Use one as a "
    "target, or in any formula.",
    "Sampling and dead time": "How often the controller runs, how fast each input may move and how late it acts.",
    "State limits": "Hard limits, for the whole of a run. A range only bounds the initial conditions.",
    "Constraints": "Inequalities in the states and inputs, for the whole of a run, such as ud^2 + uq^2 <= 9.",
    "Lookup tables": "Measured curves, which formulas call by name, as in steam(valve). Beyond its ends a table keeps "
    "its end values.",
    "Definitions": "Named formulas, such as outputs, or what the equations and the cost use more than once.",
    "Implicit equations": "For a model with a mass matrix, M(x)·a = f(x, u): name each acceleration, and give one "
    "equation for each. The other formulas may then use the names. In the file this is [unknowns].",
    "Disturbances (H∞)": "They maximise the cost, which then needs a term such as − gamma^2*w^2. To try a load on the "
    "plant, use Experiments.",
    "Measurements": "What the sensors read, as formulas of the states, with the noise's standard deviation. "
    "A Kalman filter is then designed. Without any, every state is measured.",
    "Hardware": "The controller is designed and verified for the loop that this describes.",
}
KEYS = {
    "max_change": "A rate limit: the most that the input may rise or fall in one sample.",
    "delay": "The delay until the input acts, in units of time. It need not be whole samples.",
    "initial": "The input before the first sample, which also acts until the dead time is over.",
    "rate": "How the controller expects it to move: a formula of the set-points and parameters.",
    "resolution": "One step of an encoder or a converter. Readings are whole multiples of it.",
    "penalty": "Makes the constraint soft: each sample then costs this times the violation. Left empty, it is hard.",
    "target": "Where it rests. Type free to have it solved for; if empty, it is solved for unless 0 fits. "
    "A problem with a stage cost or a horizon needs none.",
}
