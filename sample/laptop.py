"""What an engineer's computer held: a mailbox, and a spreadsheet with a hidden sheet."""

import io
from datetime import datetime
from email.message import EmailMessage
from pathlib import Path

from .model import Place, SampleFile, SamplePackage
from .writer import write_package

LAPTOP_DOSSIER = Place("CM", "OBR", "", "PON", "", "7")

_ENGINEER = "Teresa Quintal <obras@vila-serena.example>"
_MAYOR = "Gabinete do Prefeito <gabinete@vila-serena.example>"
_SMITH = "Serralheria Boa Vista <serralheria@boa-vista.example>"
_BUDGET = "orçamento.xlsx"
#: The day in March 1998, sender, recipient, subject and body.
_MESSAGES = (
    (
        *(2, _ENGINEER, _MAYOR, "Vistoria da ponte velha"),
        "Senhor Prefeito,\n\nPassei a manhã debaixo da ponte. Os pilares estão firmes, mas onze"
        " pranchas apodreceram e o guarda-corpo balança.\n\nPeço que se proíbam os caminhões"
        " até o reparo.\n\nTeresa",
    ),
    (
        *(3, _MAYOR, _ENGINEER, "Re: Vistoria da ponte velha"),
        "> Peço que se proíbam os caminhões até o reparo.\n\nProibidos. Quanto vai custar?",
    ),
    (
        *(9, _ENGINEER, _MAYOR, "Orçamento do restauro"),
        "Segue a planilha. Cabe na verba deste ano, se a pintura ficar para setembro.\n\nTeresa",
    ),
    (
        *(17, _SMITH, _ENGINEER, "Atraso no guarda-corpo"),
        "Dona Teresa,\n\nHá um ninho de andorinhas no terceiro vão, com quatro filhotes. O pessoal"
        " não quer soldar ali antes que eles voem. Podemos começar pela outra margem?",
    ),
    (17, _ENGINEER, _SMITH, "Re: Atraso no guarda-corpo", "Podem. A ponte espera.\n\nTeresa"),
)
_COSTS = (
    ("Pranchas de peroba", 11, 86.0),
    ("Parafusos galvanizados", 240, 1.35),
    ("Guarda-corpo de ferro, por metro", 64, 41.5),
    ("Tinta, por lata", 18, 37.9),
)


def write_laptop(folder: Path) -> list[Path]:
    """Writes one package, and returns the source to ingest."""
    about = {"dc.title": "Restauro da ponte velha", "dc.date": "1998", "dc.language": "por"}
    contents = {"caixa de correio.mbox": _mailbox(), _BUDGET: _budget()}
    files = [
        SampleFile(name, content, about | LAPTOP_DOSSIER.columns(number))
        for number, (name, content) in enumerate(contents.items(), 1)
    ]
    write_package(SamplePackage(LAPTOP_DOSSIER.package_name, files), folder / "laptop")
    return [folder / "laptop"]


def _mailbox() -> bytes:
    box = b""
    for hour, (day, sender, recipient, subject, body) in enumerate(_MESSAGES, 9):
        sent, message = datetime(1998, 3, day, hour), EmailMessage()
        message["From"], message["To"], message["Subject"] = sender, recipient, subject
        message["Date"] = f"{day} Mar 1998 {hour:02}:00:00 -0300"
        message.set_content(body)
        if "planilha" in body:
            message.add_attachment(_budget(), "application", "octet-stream", filename=_BUDGET)
            message.set_boundary("anexo")
        box += f"From - {sent.ctime()}\n".encode() + message.as_bytes() + b"\n"
    return box


def _budget() -> bytes:
    import xlsxwriter  # Slow to load, and only the demo needs it here.

    with xlsxwriter.Workbook(saved := io.BytesIO(), {"in_memory": True}) as book:
        book.set_properties({"created": datetime(1998, 3, 9)})
        sheet, money = book.add_worksheet("Materiais"), book.add_format({"num_format": "0.00"})
        sheet.write_row(0, 0, ("Material", "Quantidade", "Preço (R$)", "Total (R$)"))
        for row, (material, count, price) in enumerate(_COSTS, 1):
            sheet.write_row(row, 0, (material, count))
            sheet.write_row(row, 2, (price, count * price), money)
        hidden = book.add_worksheet("Salários")
        hidden.write_row(0, 0, ("Mestre de obras", 940))
        hidden.hide()
    return saved.getvalue()
