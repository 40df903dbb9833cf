"""Offers the functions that read a catalogue as methods, so that no caller holds the reader."""

from collections.abc import Callable
from functools import partial
from typing import Concatenate, Generic, ParamSpec, TypeVar

from .reader import Reader

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


class Topic:
    """The questions on one subject that the pages and commands may ask of one view."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader


class Question(Generic[Parameters, Result]):
    """A method of a topic: a function, less its first parameter, which is the reader."""

    def __init__(self, function: Callable[Concatenate[Reader, Parameters], Result]) -> None:
        self._function = function

    def __get__(self, topic: Topic, _: type) -> Callable[Parameters, Result]:
        return partial(self._function, topic._reader)
