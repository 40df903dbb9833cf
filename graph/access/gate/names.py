"""Picks what may be somebody's name out of the texts of a closed thing."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from ....mappings.values.words import stem, words_in
from .words import telling_stems

_PIECE = re.compile(r"[^.;:()\[\]\n]+")
# The levels of a code after its repository: short or with a digit, up to the last with a digit.
_LEVELS = r"(?:(?:[ _./,-]+[a-z]{1,3}){0,4}[ _./,-]+[a-z]{0,9}\d[^\W_]*)*"
#: What records are called, less any word that is also a common name, such as Bill or Porto.
_KINDS_OF_RECORD = """
    account agenda agreement album application article case certificate circular clipping contract
    copy correspondence diary document dossier draft drawing file folder image interview invoice
    item ledger letter list map memo memorandum minutes note notebook papers petition photo
    photograph picture plan postcard receipt record register report scan statement telegram volume
    ata atestado bilhete caderno carta cartao certidao contrato copia correspondencia decreto
    desenho diario documento dossie entrevista ficha foto fotografia imagem lista livro mapa
    memorando oficio parecer pasta planta portaria processo prontuario recibo recorte registro
    relatorio requerimento retrato telegrama"""


class Name(NamedTuple):
    """Two neighbouring capitalised words, or a single word."""

    text: str
    is_single: bool
    #: Whether no capital speaks for it, other than that with which any text begins.
    is_doubtful: bool


def names_among(texts: Iterable[str], repositories: Sequence[str]) -> list[Name]:
    """The likeliest first. Reference codes of these repositories, given by path, are left out.

    A text with no capital after its first word may be all names, as a file's name is.
    """
    openings = ("[ _-]?".join(map(re.escape, path.split("_"))) for path in repositories)
    opening = "|".join(openings) or "(?!)"
    code = re.compile(rf"(?<![^\W_])(?:{opening})(?![^\W_]){_LEVELS}", re.IGNORECASE)
    names: dict[str, Name] = {}
    for text in texts:
        for piece in _PIECE.findall(code.sub(";", text)):
            for name in _names_in(piece):
                names[name.text] = min(name, names.get(name.text, name))
    return sorted(names.values(), key=lambda name: (name.is_single, name.is_doubtful))


def _names_in(piece: str) -> Iterable[Name]:
    words = [each[0] for each in words_in(piece) if telling_stems(each[0])]
    has_capitals = any(word[0].isupper() for word in words[1:])
    kept = [word if word[0].isupper() or not has_capitals else "" for word in words]
    for index, word in enumerate(kept):
        following = "".join(kept[index + 1 : index + 2])
        if word and following and has_capitals:
            pair, ordinary = f"{word} {following}", _is_ordinary(word) + _is_ordinary(following)
            # "Foto Lumiar" is a name, but "Letter to Ana" only has one.
            if not ordinary or (ordinary == 1 and pair in piece):
                yield Name(pair, is_single=False, is_doubtful=False)
        if word and not _is_ordinary(word) and (index or following or not has_capitals):
            yield Name(word, is_single=True, is_doubtful=not (index and has_capitals))


def _is_ordinary(word: str) -> bool:
    return stem(word) in _ordinary_stems()


@cache
def _ordinary_stems() -> frozenset[str]:
    return frozenset(telling_stems(_KINDS_OF_RECORD))
