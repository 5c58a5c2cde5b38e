"""A plant of any even number of states: a chain of inverted pendulums that pull on their neighbours."""


def chain(pendulums: int) -> str:
    """The scenario's text. Each pendulum has its own motor and starts up to 2 rad from upright."""
    links = range(pendulums)
    lines = [f'name = "Chain of {pendulums} pendulums"', "[states]"]
    for i in links:
        pulls = "".join(f" + 0.5*sin(theta{j} - theta{i})" for j in (i - 1, i + 1) if j in links)
        lines.append(f'theta{i} = {{ rate = "omega{i}", range = [-2, 2] }}')
        lines.append(f'omega{i} = {{ rate = "sin(theta{i}) - 0.1*omega{i}{pulls} + u{i}", range = [-1, 1] }}')
    running = " + ".join(f"theta{i}^2 + omega{i}^2 + u{i}^2" for i in links)
    return "\n".join([*lines, "[inputs]", *(f"u{i} = {{}}" for i in links), "[cost]", f'running = "{running}"', ""])
