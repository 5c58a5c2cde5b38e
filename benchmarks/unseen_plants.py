"""Accuracy on textbook plants on which it was not tuned."""

from accuracy import print_excesses
from choosing import chosen
from references import TEXTBOOK, computed_optima, scenario_of

STARTS = 100

if __name__ == "__main__":
    print_excesses(chosen(TEXTBOOK, __doc__), lambda plant: computed_optima(scenario_of(plant), STARTS))
