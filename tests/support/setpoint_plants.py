"""Plants with set-points, whose steady states are known in closed form."""

TANK = """
[setpoints]
level = { value = 1.5, range = [0.5, 1.8], unit = "m" }
[states]
h = { rate = "q - 0.5*sqrt(h)", range = [0, 2], target = "level" }
[inputs]
q = { limits = [0, 1] }
[cost]
running = "(h - level)^2 + (q - target(q))^2"
"""

# At rest: i = (load + 0.1·speed²)/2, duty = (i + 2·speed)/supply. The duty may stay at 0 for the values alone.
MOTOR = """
[setpoints]
speed = { value = 0, range = [-3, 3] }
supply = { value = 12, range = [10, 14] }
load = { value = 0, range = [0, 1] }
[definitions]
drag = "0.1*speed^2"
[states]
i = { rate = "supply*duty - i - 2*w", range = [-4, 4], target = "(load + drag)/2", limits = [-3, 3] }
w = { rate = "2*i - 0.1*w^2 - load", range = [-4, 4], target = "speed" }
[inputs]
duty = { limits = [-1, 1] }
[constraints]
voltage = "abs(supply*duty) <= 9"
[cost]
Q = [0.1, 1]
R = 1
"""

# The cheapest steady state trades the error against the effort: x = u = 100·goal/101, so the cost is recounted.
TRADE = """
[setpoints]
goal = { value = 1, range = [0.5, 2] }
[states]
x = { rate = "u - x", range = [0.1, 3] }
[inputs]
u = {}
[cost]
running = "100*(x - goal)^2 + u^2"
"""
