"""The holdings of the sample archive. The town, its people and their papers are invented."""

from dataclasses import dataclass, replace

from . import texts
from .model import Place, SampleRight

INSTITUTION = "Arquivo Municipal de Vila Serena"

#: Words found only in the dossier that PREMIS rights close: in its title, its description and
#: a subject heading.
CLOSED_TITLE_WORD = "Zarvanel"
CLOSED_NOTE_WORD = "quimbrolho"
CLOSED_SUBJECT_WORD = "Xandrovil"
#: Words found only in the finding aid's internal note and internal component.
INTERNAL_NOTE_WORD = "trufelim"
INTERNAL_COMPONENT_WORD = "Velgorim"
CLOSED_WORDS = (
    CLOSED_TITLE_WORD,
    CLOSED_NOTE_WORD,
    CLOSED_SUBJECT_WORD,
    INTERNAL_NOTE_WORD,
    INTERNAL_COMPONENT_WORD,
)

CLOSED_DOSSIER = Place("CM", "ADM", "PES", "SIN", "", "1")
#: Its embargo has ended.
RELEASED_DOSSIER = Place("CM", "ADM", "PES", "SIN", "", "2")
#: Its last row has a wrong fonds code.
DRAGGED_DOSSIER = Place("FL2", "", "", "VIS", "", "3")
#: It lacks one of its objects.
INCOMPLETE_DOSSIER = Place("FL2", "", "", "EVE", "", "2")
#: Its last file failed validation.
FAILED_DOSSIER = Place("CM", "OBR", "", "AGU", "", "2")
#: The units whose pictures and text the demo shows to the public. The rest must be asked for.
SHOWN_UNITS = (
    Place("CM", "ADM", "ELE"),
    Place("CM", "OBR"),
    Place("FL2"),
    Place("HV", "", "", "COR", "", "1"),
    Place("HV", "", "", "MAG", "", "1"),
)

_COUNCIL = "Câmara Municipal de Vila Serena"
_STUDIO = "Foto Lumiar"
_TEACHER = "Valdoreda, Helena, 1903-1975"
_MAYOR = "Brumazal, Otávio, 1871-1944"
_ENGINEER = "Tamborim, Inácio, 1880-1952"
_EDITOR = "Solavento, Cecília, 1898-1981"
_CONDUCTOR = "Pirilampo, João, 1890-1963"


@dataclass(frozen=True)
class Deposit:
    """What one package holds of a dossier or item."""

    place: Place
    title: str
    date: str
    description: str
    subjects: tuple[str, ...]
    #: `letter`, `map`, `booklet`, `chimes`, or the scene in the photographs.
    look: str
    objects: tuple[int, ...] = (1, 2)
    #: How many objects the file names announce, if more than the last one here.
    total: int = 0
    versos: bool = True
    form: str = "folder"
    preserved: bool = False
    languages: tuple[str, ...] = ("Portugues",)
    rights: tuple[SampleRight, ...] = ()
    #: What is typed on the front of each object, or on each page of a booklet.
    typed: tuple[str, ...] = ()
    #: Whether the package's recognised text has the words' positions.
    has_alto: bool = True

    @property
    def creator(self) -> str:
        return {"CM": _COUNCIL, "FL2": _STUDIO, "HV": _TEACHER}[self.place.fonds]


#: A dossier that is split over two packages.
_BRIDGE = Deposit(
    Place("CM", "OBR", "", "PON", "", "1"),
    "Construção da ponte sobre o rio Sereno",
    "1925-1928",
    "Os arcos de pedra da ponte nova, das últimas obras à abertura ao trânsito.",
    ("Pontes", "Obras públicas", _ENGINEER, _MAYOR),
    "bridge",
)

DEPOSITS = (
    Deposit(
        Place("CM", "ADM", "ELE", "PLE", "FOT", "1"),
        "Eleições municipais: eleitores diante do Paço",
        "03/05/1933",
        "Fila de votação no primeiro pleito da vila em que as mulheres votaram.",
        ("Eleições", "Voto feminino", _TEACHER, _MAYOR),
        "crowd",
        (1, 2, 3),
        form="7z",
        preserved=True,
    ),
    Deposit(
        Place("CM", "ADM", "ELE", "PLE", "FOT", "2"),
        "Posse dos vereadores eleitos",
        "01/07/36",
        "A população acompanha a posse da primeira vereadora do município.",
        ("Eleições", _TEACHER, _MAYOR, _EDITOR),
        "portrait",
        form="7z",
    ),
    Deposit(
        Place("CM", "ADM", "ELE", "PLE", "ATA", "1", "1"),
        "Ata de apuração da eleição de 1947",
        "23 de novembro de 1947",
        "Contagem dos votos das quatro seções, assinada pelos mesários.",
        ("Eleições", _EDITOR),
        "letter",
        form="tar.gz",
        typed=texts.MINUTES,
    ),
    Deposit(
        CLOSED_DOSSIER,
        f"Sindicância sobre o tesoureiro {CLOSED_TITLE_WORD}",
        "1958",
        f"Depoimentos com dados pessoais sobre o caso do {CLOSED_NOTE_WORD}.",
        ("Servidores públicos", f"{CLOSED_SUBJECT_WORD}, Ernesto, 1921-2004", _EDITOR),
        "letter",
        form="7z-copy",
        preserved=True,
        rights=(SampleRight(start="1958-01-01", end="2158-12-31"),),
        typed=(f"O tesoureiro {CLOSED_TITLE_WORD} nada disse do {CLOSED_NOTE_WORD} nem do sino.",),
    ),
    Deposit(
        RELEASED_DOSSIER,
        "Sindicância sobre o sumiço do sino",
        "1912",
        "Inquérito arquivado quando o sino voltou do conserto. O prazo de sigilo terminou.",
        ("Servidores públicos", _MAYOR),
        "letter",
        (1,),
        rights=(SampleRight(start="1912-01-01", end="2012-12-31"),),
        typed=texts.INQUIRY,
        has_alto=False,
    ),
    replace(_BRIDGE, objects=(1, 2), total=4, form="7z-lzma"),
    replace(_BRIDGE, objects=(3, 4), form="tar"),
    Deposit(
        Place("CM", "OBR", "", "AGU", "", "1"),
        "Inauguração da caixa d'água",
        "out. 1934",
        "O reservatório de ferro do Alto da Boa Vista, no dia em que a água chegou às casas.",
        ("Abastecimento de água", "Obras públicas", _ENGINEER, _MAYOR),
        "tower",
        preserved=True,
    ),
    Deposit(
        FAILED_DOSSIER,
        "Plantas da rede de abastecimento",
        "1931 a 1932",
        "Traçado dos encanamentos entre o rio Sereno e os chafarizes do centro.",
        ("Abastecimento de água", _ENGINEER),
        "map",
        versos=False,
        form="zip",
    ),
    Deposit(
        Place("CM", "OBR", "", "", "", "1"),
        "Planta geral da vila",
        "1900",
        "Quarteirões, morros e o curso do rio antes da retificação.",
        ("Urbanismo", "Obras públicas"),
        "map",
        form="tar.bz2",
    ),
    Deposit(
        Place("FL2", "", "", "VIS", "", "1"),
        "Praça da Matriz em dia de feira",
        "[ca. 1910]",
        "A igreja, o casario e as palmeiras imperiais, vistos do coreto.",
        ("Praças", "Igrejas", "Comércio"),
        "square",
        (1, 2, 3),
        preserved=True,
    ),
    Deposit(
        Place("FL2", "", "", "VIS", "", "2"),
        "Enchente do rio Sereno",
        "1941-05-08",
        "Canoas nas ruas do centro, com a água à porta da Matriz.",
        ("Enchentes", "Igrejas"),
        "flood",
        form="tar",
    ),
    Deposit(
        DRAGGED_DOSSIER,
        "Cartões-postais da ponte",
        "[193-]",
        "Vistas vendidas aos viajantes na estação.",
        ("Pontes", "Cartões-postais"),
        "bridge",
    ),
    Deposit(
        Place("FL2", "", "", "EVE", "", "1"),
        "Festa do cinquentenário da banda Lira Serenense",
        "12 de março de 1950",
        "Músicos e convidados em volta do coreto.",
        ("Festas populares", "Música", _CONDUCTOR, _EDITOR, _TEACHER),
        "bandstand",
        form="zip",
    ),
    Deposit(
        INCOMPLETE_DOSSIER,
        "Procissão de São João",
        "década de 1950",
        "A chegada dos devotos ao largo da igreja.",
        ("Festas populares", "Igrejas", _CONDUCTOR),
        "square",
        (1, 2, 4),
        versos=False,
    ),
    Deposit(
        Place("HV", "", "", "COR", "", "1"),
        "Cartas sobre o voto feminino",
        "1929-1932",
        "Cartas trocadas com a redatora do jornal O Sereno durante a campanha pelo alistamento.",
        ("Voto feminino", "Eleições", "Imprensa", _EDITOR),
        "letter",
        (1, 2, 3),
        form="7z",
        typed=texts.LETTERS,
    ),
    Deposit(
        Place("HV", "", "", "COR", "", "2"),
        "Cartas de uma viagem de estudos",
        "[1938?]",
        "Notícias das escolas visitadas no estrangeiro.",
        ("Educação", _CONDUCTOR),
        "letter",
        form="tar.gz",
        languages=("Portugues", "Ingles", "Frances"),
    ),
    Deposit(
        Place("HV", "", "", "MAG", "", "1"),
        "Discurso de despedida do Grupo Escolar",
        "dezembro de 1960",
        "Manuscrito lido aos alunos no último dia de aula.",
        ("Educação",),
        "booklet",
        (1,),
        versos=False,
        typed=texts.SPEECH,
    ),
    Deposit(
        Place("HV", "", "", "MAG", "", "2"),
        "Toque do sino da escola",
        "s.d.",
        "Gravação do sino que chamava os alunos.",
        ("Educação", "Música", _CONDUCTOR),
        "chimes",
        (1,),
        versos=False,
        form="7z-copy",
    ),
)
