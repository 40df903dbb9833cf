"""Gives routes the `Gallery` and the `Desk` of the request's view."""

from ...graph.media.pictures.gallery import Gallery
from ...graph.staff.desk import Desk
from .context import catalogue, view


def gallery() -> Gallery:
    return catalogue().gallery(view())


def desk() -> Desk:
    return catalogue().desk(view())
