"""What the sample's typed pages say, and what its archive says of itself. It is all invented."""

from typing import Any

MINUTES = (
    "ATA DE APURAÇÃO\n\nAos vinte e três dias de novembro de 1947, no salão nobre do Paço,"
    " reuniu-se a junta para abrir as urnas das quatro seções de Vila Serena.\n\nConferidos os"
    " lacres, acharam-se 812 cédulas, das quais nove em branco. A urna do Alto da Boa Vista chegou"
    " molhada, por ter vindo de canoa, e as suas cédulas foram postas a secar à vista dos fiscais.",
    "Contados os votos, a junta proclamou eleitos os sete vereadores mais votados.\n\nO fiscal do"
    " Partido da Lavoura pediu que constasse o seu protesto contra a falta de querosene, que"
    " obrigou a terminar a contagem à luz de velas.\n\nNada mais havendo a tratar, lavrou-se esta"
    " ata, que vai assinada pelos mesários.",
)
LETTERS = (
    "Vila Serena, 4 de março de 1929.\n\nPrezada Cecília,\n\nLi o seu artigo sobre o voto feminino"
    " e mandei copiá-lo para as minhas alunas. Se sabemos ensinar a Constituição aos meninos,"
    " sabemos também escolher quem a cumpra.\n\nJá somos onze as que vão requerer o alistamento."
    " O escrivão diz que não há formulário para senhoras.\n\nSua amiga, Helena",
    "Vila Serena, 19 de agosto de 1930.\n\nPrezada Cecília,\n\nO juiz indeferiu o nosso"
    " requerimento. Não desanimo: o abaixo-assinado corre as fazendas no trem do leite e já tem"
    " trezentas assinaturas.\n\nGuarde-me meia coluna no jornal de domingo, e mande papel, que o"
    " da escola acabou com a enchente.\n\nSua amiga, Helena",
    "Vila Serena, 27 de fevereiro de 1932.\n\nQuerida Cecília,\n\nChegou o telegrama: o novo"
    " Código Eleitoral nos dá o voto! Mandei tocar o sino da escola, e o vigário pensou que fosse"
    " incêndio.\n\nO alistamento começa assim que vierem os livros. Quero ser a primeira da fila,"
    " e levarei a minha própria caneta.\n\nSua amiga, Helena",
)
INQUIRY = (
    "TERMO DE DECLARAÇÕES\n\nCompareceu o sacristão, que declarou ter dado pela falta do sino ao"
    " subir à torre para as matinas.\n\nOuvido o ferreiro, disse que o levara de carroça, a pedido"
    " do vigário, para trocar o badalo, e que deixara um bilhete.\n\nAchado o bilhete, arquive-se.",
)
SPEECH = (
    "Meus caros alunos,\n\nHá trinta e oito anos entrei por aquela porta com uma caixa de giz e"
    " muito medo. A sala tinha doze carteiras e uma goteira.\n\nEnsinei a ler aos pais de vocês, e"
    " a alguns avós, que vinham de noite, depois da roça, com o lampião na mão.",
    "Deixo na estante a cartilha em que todos soletraram. Está sem capa, mas ainda sabe o"
    " caminho.\n\nNão parem de fazer perguntas. E, quando tiverem idade, votem: custou-nos muito"
    " esse direito.\n\nMuito obrigada.",
)

SITE_TEXTS: dict[str, Any] = {
    "introduction_en": (
        "The council's papers, a photographer's studio and a teacher's letters tell how the town"
        " of Vila Serena voted, built and celebrated.\n\n"
        "The town and its people are imaginary: this is fondsgraph's sample archive."
    ),
    "introduction_pt": (
        "Os papéis da câmara, o estúdio de um fotógrafo e as cartas de uma professora contam como"
        " Vila Serena votou, construiu e festejou.\n\n"
        "A cidade e sua gente são imaginárias: este é o acervo de exemplo do fondsgraph."
    ),
    "featured": (
        *("BR XXAMVS FL2.0.VIS.1", "BR XXAMVS HV.0.COR.1", "BR XXAMVS CM.OBR.PON.1"),
        *("BR XXAMVS CM.OBR.0.1", "BR XXAMVS CM.ADM, ELE.PLE, FOT.2", "BR XXAMVS FL2.0.VIS.2"),
        *("BR XXAMVS CM.OBR.AGU.1", "BR XXAMVS CM.ADM, ELE.PLE, ATA.1.1", "BR XXAMVS FL2.0.EVE.1"),
    ),
    "contact_email": "consultas@vila-serena.example",
    "contact_en": "Reading room: Praça da Matriz, 1.\nMonday to Friday, 9:00 to 17:00.",
    "contact_pt": "Sala de consultas: Praça da Matriz, 1.\nDe segunda a sexta, das 9h às 17h.",
}
