"""A task for worker processes, which must be importable by name."""

import os


def square_or_die(number):
    if number < 0:
        os._exit(1)
    return number * number
