"""How large a scenario may be. Each limit is well above real use, and keeps a refusal down to seconds."""

FILE_BYTES = 500_000
FILE_LINES = 20_000
TOML_NESTING = 8  # tables and lists inside each other
WORD_CHARACTERS = 200  # in a key, or in a number without quotes
FORMULA_CHARACTERS = 20_000
QUOTED_CHARACTERS = 250_000  # in all formulas and other strings together: a full A and B of the largest size
NESTING = 100  # brackets, signs and powers inside each other
OPERATIONS = 30_000  # in all rates, constraints and the cost together, counting a definition once
MAGNITUDE = 1e100  # of a range, target, limit or start, so that its square is still a number

STATES = 64
INPUTS = 32
COUPLED_LIMITED_INPUTS = 8  # tied together by cross terms in the cost; each doubles the formula for H's minimiser
DISTURBANCES = 32
UNKNOWNS = 32
SETPOINTS = 32
SCHEDULED_SETPOINTS = 6  # in regulation, where the operating point is found at every corner of their ranges
TABLES = 32
TABLE_VALUES = 1_024  # in one, as in a grid of 32 by 32; each takes 5 to 25 operations wherever the table is called
TABLE_FILE_BYTES = 200_000
MEASUREMENTS = 64
EXPERIMENTS = 200
TUNED_PARAMETERS = 6  # each takes a design or more in every step of the search
CONSTRAINTS = 64
CONSTRAINT_ROWS = 256  # with each side of a limit, a chain or an absolute value counted
HORIZON = 2_000  # samples; a design solves thousands of plans, each in a time that grows with this
DELAY = 200  # samples; each step of the running loop predicts across them all
DELAYS_BEYOND_SHORTEST = 40  # samples, summed over the inputs; each is one more state of every plan
SAMPLES_PER_RUN = 1_000_000
INITIAL_STATES = 1_000
STARTS = 5_000

CURVES = 100_000
STEPS_PER_CURVE = 1_000_000
SAMPLES_PER_CURVE = 1_000
ITERATIONS = 100
DEGREE = 30
BASIS_SIZE = 5_000
VERIFICATION_STARTS = 100_000
