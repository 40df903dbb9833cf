"""Addresses at which the leak test asks the worked questions, also about what is closed."""

from urllib.parse import urlencode

from fondsgraph.sample import CLOSED_WORDS

_STARTS = [start for word in (*CLOSED_WORDS, "Ocultavel") for start in (word[:4], word[:-1])]


def _questions(catalogue):
    with catalogue.view(staff=True) as view:
        names = [each.name for each in view.linked.questions()]
        units = [unit.unit for unit in view.tree() if unit.closed]
        people = view.headings.alphabetical("agent", "", 0, 1000).results
    asked = [{"unit": path} for path in units]
    asked += ({"person": each.address} for each in people if each.closed)
    asked += ({field: start} for field in ("person_name", "unit_name") for start in _STARTS)
    return [
        *(f"/questions/{name}?format={form}" for name in names for form in ("html", "json")),
        *(f"/questions/with-this-person?{urlencode(each)}" for each in asked),
    ]


def _choices(_):
    asked = (urlencode({"q": start}) for start in ("", *_STARTS))
    return [f"/questions/choices/{f}?{each}" for each in asked for f in ("unit", "fonds", "person")]


PROBES = {
    "questions.choices": _choices,
    "questions.index": lambda _: ["/questions", "/questions?format=json"],
    "questions.question": _questions,
}
