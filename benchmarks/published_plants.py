"""Accuracy on published problems that are not shipped, with their authors' weights and limits."""

from harness.accuracy_table import print_accuracy
from harness.choosing import chosen
from harness.references import PUBLISHED

if __name__ == "__main__":
    print_accuracy(chosen(PUBLISHED, __doc__))
