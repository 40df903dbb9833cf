"""One place in the arrangement, in each of the spellings that Brazilian archives use."""

from typing import NamedTuple

REPOSITORY_CODE = "BR XXAMVS"
_REPOSITORY = REPOSITORY_CODE.replace(" ", "_")
_COLUMNS = ("<c2>", "<c3>", "<c4>", "<c5>", "<c6>", "<c7>", "<c8>")


class Place(NamedTuple):
    """A place in the sample's arrangement: the code at each level, empty if that is absent."""

    fonds: str
    section: str = ""
    subsection: str = ""
    series: str = ""
    subseries: str = ""
    dossier: str = ""
    item: str = ""

    @property
    def path(self) -> str:
        return "/".join([_REPOSITORY, *filter(None, self)])

    @property
    def reference_code(self) -> str:
        halves = ((self.section, self.subsection), (self.series, self.subseries))
        middle = (", ".join(filter(None, pair)) for pair in halves)
        levels = ".".join([self.fonds, *middle, self.dossier, self.item]).rstrip(".").split(".")
        return f"{REPOSITORY_CODE} {'.'.join(level or '0' for level in levels)}"

    @property
    def package_name(self) -> str:
        upper = (self.fonds, self.section or "0", self.subsection, self.series or "0")
        return "_".join(filter(None, [_REPOSITORY, *upper, self.subseries, self.dossier.zfill(4)]))

    def file_name(self, number: int, total: int, verso: bool = False, suffix: str = ".tif") -> str:
        item = f"_{self.item.zfill(4)}" if self.item else ""
        return f"{self.package_name}{item}_m{number:04}{'v' if verso else ''}de{total:04}{suffix}"

    def columns(self, number: int) -> dict[str, str]:
        """The cells of metadata.csv that place an object here."""
        levels = dict(zip(_COLUMNS, self, strict=True))
        code = self.reference_code
        return {"dc.identifier": code, "<c1>": _REPOSITORY, **levels, "<dao>": str(number)}
