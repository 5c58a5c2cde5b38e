"""The excess cost of the exported controller and of LQR over the best known optimum, on the shipped plants."""

from harness.accuracy_table import print_accuracy
from harness.choosing import chosen
from harness.references import PLANTS

if __name__ == "__main__":
    print_accuracy(chosen(PLANTS, __doc__))
