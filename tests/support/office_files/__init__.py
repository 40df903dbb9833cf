"""A letter, a workbook and a talk in each office format, and mail and a page to go with them.

Words that a reader of the file sees start with `seen`, and all others with `hush` or 77700.
LibreOffice 7.4 saved each office file from the flat file of its name:

    soffice --headless --convert-to doc letter.fodt
"""

import io
import re
import zipfile
from pathlib import Path

from support.preparing import zipped

SECRET = re.compile(r"hush\w*|77700\d", re.I)
LETTERS = ("letter.doc", "letter.docx", "letter.odt", "letter.rtf")
WORKBOOKS = ("accounts.xls", "accounts.xlsx", "accounts.ods")
TALKS = ("talk.ppt", "talk.pptx", "talk.odp")

PAGE = """<!DOCTYPE html><html><head><meta charset="iso-8859-1"><title>seentitle</title>
<meta name="description" content="hushmeta"><link rel="stylesheet" href="hushsheet.css">
<style>p { color: hushcolour } .off, #aside > b, a::after { DISPLAY : none !important }
@media screen { .screen { visibility: hidden } } @media print { .paper { display: none } }</style>
<script>var hushscript = "<p>hushwritten</p>";</script></head>
<body><!-- hushcomment --><?php $db->connect("hushpassword"); ?>
<h1>Eleição  e
ação</h1><p class="paper">se<b>enbold</b> <span hidden>hushattribute</span>seentail<br>seenline
<p class="x off">hushclass <i>hushinner</i></p><div id="aside"><b>hushselector</b> seenaside</div>
<div class="screen">hushmedia</div><div style="color:red;display:none">hushinline</div>
<b hidden><p>hushnested</p></b>
<del>hushdeleted</del><template>hushtemplate</template><noscript>hushnoscript</noscript>
<div style='mso-element:comment-list'><p>hushremark</p></div><input type="hidden" value="hushvalue">
<table><tr><td>seenleft</td> <td><a href="/hushlink">seenright</a></td></tr></table>
<pre>a  &lt;b&gt;
  c</pre></body></html>seenfooter"""
MESSAGE = """Received: from hushhost.example
From: =?iso-8859-1?q?Jo=E3o?= <joao@camara.example>
To: ana@camara.example,
 rui@camara.example
Cc: Conceição <c@camara.example>
Bcc: hushblind@camara.example
Date: Tue, 3 Mar 1998 23:30:00 -0300
Subject: =?utf-8?b?RWxlacM=?=
 =?utf-8?b?p8Ojbw==?= <b>seensubject</b>
MIME-Version: 1.0
Content-Type: multipart/mixed; boundary=outer

hushpreamble
--outer
Content-Type: multipart/alternative; boundary=inner

--inner
Content-Type: text/plain

hushpreheader seenbody
--inner
Content-Type: text/html; charset=windows-1252
Content-Transfer-Encoding: quoted-printable

<style>i { hushstyle: 1 }</style><p style=3D"display:none">hushpreheader</p>
<p>seenbody na sess=E3o &lt;script&gt;</p><script>hushscript()</script>
<div><b>To:</b> seenquoted<br><b>Bcc:</b> hushquoted@a.example,<br>hushmore@a.example<br>
<b>Subject:</b> seen@once</div>
--inner--
--outer
Content-Type: text/plain
Content-Disposition: attachment; filename*=utf-8''or%C3%A7amento.txt

hushattached
--outer
Content-Type: message/rfc822

Subject: seenforward
Bcc: hushinner@camara.example

hushforwarded
--outer--
"""


def office_file(name):
    data = Path(__file__).with_name(name).read_bytes()
    if name == "talk.pptx":
        # LibreOffice does not say in this format that a shape is hidden. PowerPoint says it so.
        return edited(data, "ppt/slides/slide1.xml", 'id="49" name=""', 'id="49" hidden="1"')
    return data


def edited(data, member, old, new):
    """A zipped document with a replacement in one of its members."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old.encode() in parts[member]
    return zipped(parts | {member: parts[member].replace(old.encode(), new.encode())})


def note(subject, body="", headers=""):
    return f"From: ana@camara.example\n{headers}Subject: {subject}\n\n{body}\n"


def mailbox(*messages):
    return "".join(f"From - Tue Mar  3 10:00:00 1998\n{each}\n" for each in messages).encode()
