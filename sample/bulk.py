"""Stores of any size for benchmarks: full-size METS around tiny payloads."""

from pathlib import Path
from random import Random

from .model import Place, SampleFile, SamplePackage
from .writer import write_package

_FONDS = 5
_SERIES_A_SECTION = 4
_KINDS = ("Fotografias", "Correspondência", "Relatórios", "Plantas", "Atas", "Recortes de jornais")
_OCCASIONS = (
    *("da inauguração", "da reforma", "da vistoria", "do centenário", "da construção"),
    *("da ampliação", "do incêndio", "da desapropriação", "da visita oficial às obras"),
)
_THINGS = (
    *("da ponte", "do mercado", "da estação", "do teatro", "da escola normal", "do hospital"),
    *("da caixa d'água", "do porto", "da biblioteca", "do açude", "da usina", "do fórum"),
)
_TOPICS = (
    *("Eleições", "Educação", "Saúde pública", "Ferrovias", "Obras públicas", "Comércio"),
    *("Festas populares", "Imigração", "Agricultura", "Imprensa", "Mulheres", "Enchentes"),
)
_GIVEN_NAMES = ("Amélia", "Bento", "Cecília", "Davi", "Eulália", "Fábio", "Glória", "Inácio")
_SYLLABLES = ("ba", "ca", "du", "fe", "go", "ja", "li", "ma", "no", "pe", "ri", "sa", "tu", "vi")
_DATE_FORMS = (
    *("{y}-{m:02}-{d:02}", "{d:02}/{m:02}/{y}", "{d} de março de {y}", "out. {y}", "{y}"),
    *("[{y}?]", "{y}-{later}", "{y} a {later}"),
)


def write_bulk(
    store: Path,
    files: int,
    files_per_package: int = 200,
    form: str = "folder",
    first_package: int = 0,
    dossiers_per_series: int = 1000,
    payloads: bool = True,
) -> list[Path]:
    """Write `files` originals, one dossier a package, and return the packages' paths.

    A package depends only on its number, so `first_package` continues a store in batches.
    """
    paths = []
    for number, written in enumerate(range(0, files, files_per_package), first_package):
        size = min(files_per_package, files - written)
        package = bulk_package(number, size, dossiers_per_series)
        paths.append(write_package(package, store, form, payloads=payloads))
    return paths


def bulk_place(number: int, dossiers_per_series: int = 1000) -> Place:
    """The place of a numbered package. Series fill one by one, and go to the fonds in turn."""
    series, dossier = divmod(number, dossiers_per_series)
    series, fonds = divmod(series, _FONDS)
    section, series = divmod(series, _SERIES_A_SECTION)
    return Place(f"F{fonds + 1}", f"S{section + 1}", "", f"R{series + 1}", "", str(dossier + 1))


def bulk_package(number: int, files: int = 200, dossiers_per_series: int = 1000) -> SamplePackage:
    """Makes a numbered package of rectos and versos. In one of five, each object has a title."""
    random = Random(number)
    place = bulk_place(number, dossiers_per_series)
    shared = _description(random)
    objects = (files + 1) // 2
    members = []
    for index in range(files):
        position, verso = index // 2 + 1, index % 2 == 1
        row = shared | place.columns(position)
        if number % 5 == 4:
            row["dc.title"] = _title(Random(f"{number}/{position}"))
        members.append(SampleFile(place.file_name(position, objects, verso), metadata=row))
    created = f"{2019 + number % 5}-{number % 12 + 1:02}-{number % 28 + 1:02}T14:30:00"
    return SamplePackage(place.package_name, members, created=created)


def _description(random: Random) -> dict[str, str | list[str]]:
    year = random.randint(1880, 1985)
    date = random.choice(_DATE_FORMS).format(
        y=year, m=random.randint(1, 12), d=random.randint(1, 28), later=year + random.randint(1, 9)
    )
    return {
        "dc.title": _title(random),
        "dc.creator": _person(random.randrange(200)),
        "dc.date": date,
        "dc.format": f"Papel {random.choice(('9 x 12', '18 x 24', '22 x 33'))} cm",
        "dc.language": ["Portugues", "Ingles"][: random.choice((1, 1, 1, 2))],
        "dc.subject": [*random.sample(_TOPICS, 2), _person(random.randrange(20_000))],
        "dc.type": random.choice(("Fotografia", "Carta", "Mapa", "Relatório")),
    }


def _title(random: Random) -> str:
    words = (random.choice(choices) for choices in (_KINDS, _OCCASIONS, _THINGS))
    return f"{' '.join(words)} de {_proper_name(random)}"


def _person(number: int) -> str:
    random = Random(number)
    born = random.randint(1840, 1930)
    life = f"{born}-{born + random.randint(40, 89)}"
    return f"{_proper_name(random)}, {random.choice(_GIVEN_NAMES)}, {life}"


def _proper_name(random: Random) -> str:
    return "".join(random.choices(_SYLLABLES, k=3)).title()
