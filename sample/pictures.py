"""Stand-ins for digitised documents: prints, maps, letters and their versos."""

import io
import math
from collections.abc import Sequence
from functools import cache
from random import Random

from PIL import Image, ImageChops, ImageDraw, ImageFilter, ImageOps

from .scenes import HEIGHT, WIDTH, clouds, draw_scene
from .typescripts import SHEET, font_of, pdf_of, type_on

_MARGIN = 30
_LANDSCAPE = (WIDTH + 2 * _MARGIN, HEIGHT + 2 * _MARGIN)
_INK = 52


def size_of(look: str) -> tuple[int, int]:
    return SHEET if look == "letter" else _LANDSCAPE


def picture(look: str, name: str, caption: str, verso: bool = False, typed: str = "") -> bytes:
    """A TIFF of a `letter`, a `map` or one of the scenes. The same name gives the same picture."""
    random = Random(name)
    sheet = Image.new("L", size_of(look), 240)
    if verso:
        _verso(sheet, random, caption)
    elif look == "letter":
        _letter(sheet, random, caption, typed)
    elif look == "map":
        _map(sheet, random, caption)
    else:
        sheet.paste(draw_scene(look, random), (_MARGIN, _MARGIN))
    buffer = io.BytesIO()
    scan = _aged(sheet).convert("YCbCr")  # Less than half the size of RGB, once compressed.
    scan.save(buffer, "TIFF", compression="jpeg", quality=75, dpi=(150, 150))
    return buffer.getvalue()


def booklet(caption: str, texts: Sequence[str]) -> bytes:
    """A PDF with a scanned page and a text layer for each of the texts."""
    scans = []
    for number, text in enumerate(texts):
        sheet, buffer = Image.new("L", SHEET, 240), io.BytesIO()
        _letter(sheet, Random(number), caption, text)
        _aged(sheet).save(buffer, "JPEG")
        scans.append(buffer.getvalue())
    return pdf_of(texts, scans)


def _aged(sheet: Image.Image) -> Image.Image:
    toned = ImageChops.multiply(sheet.filter(ImageFilter.BoxBlur(0.4)), _patina(sheet.size))
    toned.putpalette(_sepia())
    return toned.convert("RGB")


@cache
def _sepia() -> bytes:
    greys = Image.frombytes("L", (256, 1), bytes(range(256)))
    return ImageOps.colorize(greys, "#1d120a", "#fff7e2", "#a07c54").tobytes()


@cache
def _patina(size: tuple[int, int]) -> Image.Image:
    """An overlay that ages a sheet with grain, stains and darkened corners."""
    random = Random(0)
    marks = Image.blend(clouds(random, size, size), clouds(random, size, (11, 9)), 0.45)
    shade = [255 - distance**2 // 1300 for distance in range(256)]
    corners = Image.radial_gradient("L").resize(size).point(shade)
    return ImageChops.multiply(marks.point(lambda grey: 230 + grey * 0.11), corners)


def _print(draw: ImageDraw.ImageDraw, x: float, y: float, text: str, size: int) -> None:
    draw.text((x, y), text, _INK + 25, font_of(size), anchor="mm")


def _handwrite(
    draw: ImageDraw.ImageDraw, random: Random, x: float, right: float, y: float, scale: float = 1
) -> None:
    """A line of slanted loops that reads as cursive from a distance."""
    turns = [step * math.tau / 7 for step in range(7)]
    while x < right - 50 * scale:
        stroke = []
        for _ in range(random.randint(2, 7)):
            height = random.choice((5, 6, 6, 7, 7, 8, 17, -13)) * scale
            width, loop = random.uniform(6, 10) * scale, random.uniform(0.5, 3.2) * scale
            for turn in turns:
                rise = height * (1 - math.cos(turn)) / 2
                across = width * turn / math.tau + loop * math.sin(turn) + rise * 0.45
                stroke.append((x + across, y - rise))
            x += width
        draw.line(stroke, _INK + random.randint(0, 35), round(scale))
        x += 12 * scale


def _letter(sheet: Image.Image, random: Random, caption: str, typed: str) -> None:
    draw = ImageDraw.Draw(sheet)
    width, height = sheet.size
    for fold in (height // 3, 2 * height // 3):
        draw.line((0, fold, width, fold + 3), 222, 2)
    _print(draw, width / 2, 58, "V I L A   S E R E N A", 22)
    draw.line((190, 80, width - 190, 80), 110)
    if typed:
        type_on(sheet, typed, random)
    else:
        _handwrite(draw, random, 340, width - 40, 128)
        _handwrite(draw, random, 60, 250, 176)
        for y in range(220, random.randint(560, 680), 30):
            _handwrite(draw, random, random.choice((60, 60, 60, 100)), width - 40, y)
    _handwrite(draw, random, 310, width - 40, 735, 2)
    _print(draw, 150, height - 28, caption, 12)


def _verso(sheet: Image.Image, random: Random, caption: str) -> None:
    draw = ImageDraw.Draw(sheet)
    width, height = sheet.size
    for line in range(random.randint(2, 3)):
        _handwrite(draw, random, 70, width * 0.8, 130 + 62 * line, 2)
    stamp = Image.new("L", (340, 200), 255)
    press = ImageDraw.Draw(stamp)
    press.ellipse((6, 12, 334, 188), outline=110, width=4)
    press.ellipse((16, 22, 324, 178), outline=110)
    _print(press, 170, 68, "ARQUIVO MUNICIPAL", 20)
    _print(press, 170, 102, caption, 14)
    _print(press, 170, 136, "VILA SERENA", 20)
    stamp = stamp.rotate(random.uniform(-14, 14), Image.Resampling.BILINEAR, fillcolor=255)
    corner = (random.randint(60, width - 380), random.randint(height // 2, height - 230))
    sheet.paste(105, corner, ImageOps.invert(stamp))


def _map(sheet: Image.Image, random: Random, caption: str) -> None:
    draw = ImageDraw.Draw(sheet)
    width, height = sheet.size
    for hill in ((110, 120), (width - 90, 260), (random.randint(150, 350), height - 30)):
        _contours(draw, random, *hill)
    _blocks(draw, random, width / 2, height / 2)
    phase = random.uniform(0, 6)
    river = [(x, 230 + x / 5 + 55 * math.sin(phase + x / 120)) for x in range(0, width + 8, 8)]
    for grey, breadth in ((240, 22), (80, 15), (196, 13)):
        banks = [(x, y - breadth) for x, y in river] + [(x, y + breadth) for x, y in river[::-1]]
        draw.polygon(banks, grey)
    for point in range(8):
        angle, reach = point * math.tau / 8, 26 if point % 2 else 48
        for side, grey in ((0.8, _INK), (-0.8, 240)):
            rays = ((angle, reach), (angle + side, 9), (0, 0))
            tip = [(width - 110 + math.sin(a) * r, 118 - math.cos(a) * r) for a, r in rays]
            draw.polygon(tip, grey, _INK)
    _print(draw, width - 110, 56, "N", 18)
    draw.rectangle((width - 340, height - 135, width - 50, height - 50), 240, _INK, 2)
    _print(draw, width - 195, height - 106, "PLANTA DE VILA SERENA", 21)
    _print(draw, width - 195, height - 74, caption, 13)
    draw.rectangle((0, 0, width, height), outline=240, width=_MARGIN + 5)
    for inset, line in ((_MARGIN - 2, 3), (_MARGIN + 5, 1)):
        draw.rectangle((inset, inset, width - inset, height - inset), outline=_INK, width=line)


def _contours(draw: ImageDraw.ImageDraw, random: Random, x: float, y: float) -> None:
    phase = random.uniform(0, 6)
    turns = [step * math.tau / 60 for step in range(61)]
    shape = [(a, 1 + 0.2 * math.sin(2 * a + phase) + 0.09 * math.sin(5 * a)) for a in turns]
    for ring in range(12, 150, 13):
        draw.line([(x + math.cos(a) * r * ring, y + math.sin(a) * r * ring) for a, r in shape], 165)


def _blocks(draw: ImageDraw.ImageDraw, random: Random, x: float, y: float) -> None:
    tilt = random.uniform(-0.5, 0.5)
    turn = complex(math.cos(tilt), math.sin(tilt))
    for column in range(-6, 6):
        for row in range(-6, 6):
            if math.hypot(column + 0.5, row + 0.5) < random.uniform(4.2, 6.2):
                origin = complex(column * 52, row * 42)
                corners = [(origin + corner) * turn for corner in (0, 42, 42 + 32j, 32j)]
                grey = random.choice((214, 204, 204, 186, 140))
                draw.polygon([(x + at.real, y + at.imag) for at in corners], grey, 80)
