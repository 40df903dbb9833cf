"""An archive with what makes a careless query wrong: ranges, gaps, roles, namesakes and secrets."""

from fondsgraph.sample import Place, SampleFile, SampleRight
from support.catalogues import store_package
from support.trees import finding_aid, saved

ALBUM = Place("UN", "", "", "FOT", "", "1")
SPLIT = Place("UN", "", "", "FOT", "", "2")
SEALED = Place("UN", "", "", "FOT", "", "3")
ANA, RUI = "Reis, Ana, 1890-1970", "Melo, Rui, 1900-1980"
EVA, IVO = "Lima, Eva, 1899-1990", "Sigilo, Ivo, 1880-1950"


def _unit(title, dates="", more="", level="file", attributes=""):
    did = (f"<unittitle>{title}</unittitle>" if title else "") + (
        f"<unitdate>{dates}</unitdate>" if dates else ""
    )
    return f'<c level="{level}" {attributes}><did>{did}</did>{more}</c>'


def _naming(*names):
    """Each name comes with the attributes of its element."""
    named = "".join(f"<persname {attributes}>{name}</persname>" for name, attributes in names)
    return f"<controlaccess>{named}</controlaccess>"


_SCAN = '<dao href="https://scans.example/1"/>'
_LETTERS = "".join(
    (
        _unit("Across the decade", "1925-1951", _naming((ANA, 'role="pht"'), (RUI, 'role="rcp"'))),
        _unit("Before it", "1929", _naming((ANA, ""), (EVA, ""))),
        _unit("Redated", "1921", '<did><unitdate audience="internal">1932</unitdate></did>'),
        _unit("Still growing", "1935-"),
        _unit("", "1939-1940"),
        _unit("Undated", "", _naming((ANA, 'role="pht"'), (ANA, 'role="subject"'), (EVA, ""))),
        _unit("Scanned elsewhere", "1960", _SCAN),
        _unit("Partly scanned", "", _unit("Leaf", "", _SCAN, "item")),
        _unit(
            "Twins", "1933", _naming(("Roe", 'authfilenumber="1"'), ("Roe", 'authfilenumber="2"'))
        ),
        _unit("Half told", "1934", _naming((ANA, ""), (IVO, 'audience="internal"'))),
        _unit("Withheld", "1971", _naming((ANA, ""), (IVO, "")), attributes='audience="internal"'),
    )
)
_SERIES = '<dsc><c level="series"><did><unitid>1</unitid>{}</did>{}</c></dsc>'
_AIDS = {
    "fonds": "<did><unitid>A</unitid><unittitle>Reis papers</unittitle>"
    '<unittitle xml:lang="pt">Fundo Reis</unittitle>'
    f"<repository><corpname>Harbour Museum</corpname></repository>"
    f"<origination><persname>{ANA}</persname></origination></did>"
    + _SERIES.format("<unittitle>Letters</unittitle>", _LETTERS),
    "collection": "<did><unitid>B</unitid><unittitle>Lone scrapbook</unittitle></did>",
    "recordgrp": "<did><unitid>C</unitid></did>" + _SERIES.format("", _unit("Minutes", "1922")),
}


def _photograph(place, number, dates, *subjects, **more):
    row = place.columns(number) | {"dc.creator": ANA, "dc.date": dates, "dc.subject": subjects}
    return SampleFile(place.file_name(number, 9), metadata=row, **more)


def write_untidy(folder):
    for level, body in _AIDS.items():
        saved(folder, f"{level}.xml", finding_aid(body, level))
    album = [
        _photograph(ALBUM, 1, "1931", RUI, "Bridges"),
        _photograph(ALBUM, 2, "1952", EVA, "Bridges", "Floods", failed_event="validation"),
        _photograph(ALBUM, 3, "1936", IVO, "Trials", rights=[SampleRight()]),
    ]
    store_package(folder, "album", album)
    for number, created in ((1, "2019-05-01T10:00:00"), (2, "2022-05-01T10:00:00")):
        files = [_photograph(SPLIT, number, "1938", EVA, "Floods")]
        store_package(folder, f"=half-{number}", files, created=created)
    store_package(folder, "sealed", [_photograph(SEALED, 1, "1980", rights=[SampleRight()])])
    undated = [_photograph(SPLIT._replace(dossier="4"), 1, "s.d.", RUI)]
    store_package(folder, "undated", undated, created="")
    store_package(folder, "loose", [SampleFile("notes.txt")])
    return folder
