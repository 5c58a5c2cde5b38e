"""Conditions, and the choice between two formulas. Any number but 0 is true."""

import casadi as ca

# The operand that can leave a function's domain or overflow it, and a value at which it and its slopes are finite.
_SAFE_OPERANDS = {
    **dict.fromkeys((ca.OP_SQRT, ca.OP_LOG, ca.OP_INV, ca.OP_POW, ca.OP_CONSTPOW), (0, 1.0)),
    **dict.fromkeys((ca.OP_ASIN, ca.OP_ACOS, ca.OP_ATANH, ca.OP_EXP, ca.OP_SINH, ca.OP_COSH), (0, 0.0)),
    **dict.fromkeys((ca.OP_DIV, ca.OP_ATAN2), (1, 1.0)),
    ca.OP_ACOSH: (0, 2.0),
}
_MOST_SEARCHED = 200  # operations of a branch, so that choices which build on each other cannot double at each one


def truth(x: ca.SX) -> ca.SX:
    """1 or 0. It holds no abs or max, which a sampled problem rounds off."""
    return x if x.op() in (ca.OP_LT, ca.OP_LE) else (x < 0) + (x > 0)


def equal(a: ca.SX, b: ca.SX) -> ca.SX:
    return (a <= b) * (b <= a)


def where(condition: ca.SX, a: ca.SX, b: ca.SX) -> ca.SX:
    holds = truth(condition)
    if holds.is_constant():
        return b if holds.is_zero() else a
    return ca.if_else(holds, _harmless_unless(holds, a), _harmless_unless(1 - holds, b))


def _harmless_unless(is_taken: ca.SX, branch: ca.SX) -> ca.SX:
    """CasADi drops the value of a branch that is not taken, but multiplies its slope by 0, and 0·NaN is NaN."""
    root = ca.densify(branch)
    new, waiting = dict[int, ca.SX](), [(root, False)]
    while waiting:
        node, has_operands = waiting.pop()
        key, old = node.element_hash(), [node.dep(index) for index in range(node.n_dep())]
        if has_operands:
            operands = [new.get(each.element_hash(), each) for each in old]
            index, safe = _SAFE_OPERANDS.get(node.op(), (0, None))
            if safe is not None and not operands[index].is_constant():
                operands[index] = ca.if_else(is_taken, operands[index], safe)
            if not all(map(ca.is_equal, old, operands)):
                new[key] = (ca.SX.unary if len(old) == 1 else ca.SX.binary)(node.op(), *operands)
        elif old and key not in new and len(new) < _MOST_SEARCHED:
            new[key] = node
            waiting += [(node, True), *((each, False) for each in old)]
    return new.get(root.element_hash(), root)
