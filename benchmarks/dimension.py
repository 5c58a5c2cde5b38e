"""Growth with the number of states, on a chain of inverted pendulums that pull on their neighbours."""

from harness.accuracy_table import print_accuracy
from harness.choosing import chosen

STATES = ("2", "4", "8", "12", "24")

if __name__ == "__main__":
    print_accuracy([f"chain_{states}" for states in chosen(STATES, __doc__)])
