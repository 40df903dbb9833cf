"""What the pages ask about pictures."""

from ...reading.topic import Question, Topic
from . import covers as cover_pictures
from . import visibility


class Gallery(Topic):
    """Which files a view has pictures of, and which of them stand for a unit."""

    covers = Question(cover_pictures.covers)
    showcase = Question(cover_pictures.showcase)
    document = Question(visibility.document)
    documents = Question(visibility.documents)
    has_own_pictures = Question(visibility.has_own_pictures)
    may_have_pictures = Question(visibility.may_have_pictures)
