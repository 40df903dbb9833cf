"""The request's view, as the pictures and the desk ask it."""

from ...graph.media.pictures.gallery import Gallery
from ...graph.staff.desk import Desk
from .context import catalogue, view


def gallery() -> Gallery:
    return catalogue().gallery(view())


def desk() -> Desk:
    return catalogue().desk(view())
