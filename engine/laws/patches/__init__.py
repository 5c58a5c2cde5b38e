"""The local law: second-order patches of the value function."""
