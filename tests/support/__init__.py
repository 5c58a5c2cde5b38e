"""Helpers that the tests of several folders use. One that a single folder uses lies in that folder."""
