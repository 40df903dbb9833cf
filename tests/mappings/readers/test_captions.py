import io

import pytest

from fondsgraph.mappings.model.cues import Cue, clock, in_passages
from fondsgraph.mappings.readers.text.captions import MAX_CAPTIONS_BYTES, read_captions
from fondsgraph.sources.errors import BadInput, LimitExceeded

SRT = """1
00:00:01,500 --> 00:00:04,000
A eleição não foi
em São João.

2
01:00:05,000 --> 01:00:06,250
Então, 1932
"""
WEBVTT = """WEBVTT - a title
Kind: captions

STYLE
::cue { color: red }

NOTE The donor asked us to leave this out:
00:00.100 --> 00:00.900
her address

opening
00:01.500 --> 00:04.000 align:start line:0
A eleição não foi
em São João.

NOTE
checked

2
1:00:05.000 --> 1:00:06.250
Então, 1932
"""
CUES = [Cue(1.5, 4, "A eleição não foi\nem São João."), Cue(3605, 3606.25, "Então, 1932")]


def read(content):
    return read_captions(io.BytesIO(content.encode() if type(content) is str else content), "a.srt")


@pytest.mark.parametrize("text", [SRT, WEBVTT], ids=["srt", "webvtt"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n", " \n"])
def test_however_it_was_saved(text, encoding, line_end):
    assert read(text.replace("\n", line_end).encode(encoding)) == CUES


@pytest.mark.parametrize(
    "text",
    [
        SRT.replace("\n\n", "\n"),
        SRT.replace("\n", "\n\n"),
        SRT.replace("1\n", "").replace("\n2\n", "\n"),
        SRT.replace(" --> ", "–>").replace(",500", ".5").replace(",000", ""),
        SRT.replace("04,000", "04,000  X1:10 X2:90 Y1:5 Y2:9"),
        "\n\n".join(reversed(SRT.split("\n\n"))),
        f"\n\n{SRT}\n3\n01:00:07,000 --> 01:00:08,000\n\n\x1a",
    ],
)
def test_however_it_was_typed(text):
    assert read(text) == CUES


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("<v.loud Ana Reis><i>Sim</i>, <00:01.200><c.red>foi</c></v>", "Ana Reis: Sim, foi"),
        ('{\\an8}<font color="#fff">no alto</font><br>em baixo', "no alto\nem baixo"),
        ("R&amp;B &lt;i&gt; &copy=1 a < b", "R&B <i> &copy=1 a < b"),
        ("<script>alert(1)</script> <inaudible>", "<script>alert(1)</script> <inaudible>"),
        ("1932", "1932"),
        ("NOTE that he left", "NOTE that he left"),
    ],
)
def test_styling_goes_and_other_markup_stays_as_text(typed, plain):
    cue = f"00:01.000 --> 00:02.000\n{typed}\n\n"
    assert [each.text for each in read(f"WEBVTT\n\n{cue}{cue}")] == [plain] * 2


def test_what_cannot_be_read_says_why():
    with pytest.raises(BadInput, match=r"a\.srt, line 7: write the times"):
        read(SRT.replace("01:00:06", "01:OO:06"))
    with pytest.raises(BadInput, match="neither WebVTT nor SRT"):
        read("A letter")
    with pytest.raises(LimitExceeded, match="4 MiB"):
        read(bytes(MAX_CAPTIONS_BYTES + 1))
    assert read("") == read("WEBVTT\n") == []


def test_passages_end_with_a_sentence_or_at_twice_their_length():
    sentences = [Cue(n, n, "x" * 300 + "." * (n == 8)) for n in range(30)]
    assert list(map(len, in_passages(sentences))) == [9, 14, 7]
    assert [clock(each) for each in (0, 65.9, 36_005)] == ["0:00", "1:05", "10:00:05"]
