"""Accuracy on published problems that are not shipped, with their authors' weights and limits."""

from accuracy import print_excesses
from choosing import chosen
from references import PUBLISHED, optima

if __name__ == "__main__":
    print_excesses(chosen(PUBLISHED, __doc__), optima)
