"""Views of a small town, drawn in greys. A seed decides everything that varies."""

import math
from collections.abc import Callable
from random import Random

from PIL import Image, ImageDraw, ImageFilter, ImageOps

WIDTH, HEIGHT = 900, 600
_GROUND = 440


def draw_scene(look: str, random: Random) -> Image.Image:
    scene = _Scene(random)
    scene.landscape()
    _LOOKS[look](scene)
    return scene.image


def clouds(random: Random, size: tuple[int, int], cells: tuple[int, int]) -> Image.Image:
    """Smooth noise, with about `cells` patches across and down."""
    noise = Image.frombytes("L", cells, random.randbytes(cells[0] * cells[1]))
    return noise.resize(size, Image.Resampling.BICUBIC)


class _Scene:
    def __init__(self, random: Random) -> None:
        self.random = random
        small = (WIDTH // 4, HEIGHT // 4)
        haze = Image.blend(clouds(random, small, (5, 9)), clouds(random, small, (16, 28)), 0.3)
        self.image = haze.point(lambda grey: 178 + grey * 0.32).resize((WIDTH, HEIGHT))
        self.draw = ImageDraw.Draw(self.image)

    def landscape(self) -> None:
        for base, grey in ((250, 184), (310, 158), (375, 128)):
            waves = [(self.random.uniform(0, 7), span) for span in (150, 67, 29, 11)]
            ridge = [
                (x, base + sum(math.sin(phase + x / span) * span / 4.5 for phase, span in waves))
                for x in range(0, WIDTH + 6, 6)
            ]
            self.draw.polygon([*ridge, (WIDTH, HEIGHT), (0, HEIGHT)], grey)
        for x in range(0, WIDTH, 45):
            self.foliage(x, _GROUND - self.random.randint(15, 50), 42)
        earth = clouds(self.random, (WIDTH, HEIGHT - _GROUND), (14, 40))
        self.image.paste(earth.point(lambda grey: 158 + grey * 0.16), (0, _GROUND))

    def foliage(self, x: float, y: float, spread: float) -> None:
        for _ in range(45):
            dx, dy = self.random.gauss(0, spread / 2), self.random.gauss(0, spread / 3)
            grey = int(88 - dy * 0.9 + self.random.randint(-14, 14))
            self.draw.circle((x + dx, y + dy), self.random.uniform(3, 9), grey)

    def opening(self, x: float, y: float, width: float, height: float) -> None:
        box = (x - width / 2, y, x + width / 2, y + height)
        arch = (True, True, False, False)
        self.draw.rounded_rectangle(box, width / 2 - 1, 48, 245, 2, corners=arch)

    def house(self, left: int, bays: int, floors: int) -> None:
        right, top = left + bays * 36 + 10, _GROUND - floors * 62 - 8
        wall = self.random.randint(185, 238)
        self.draw.rectangle((left, top, right, _GROUND), wall)
        self.draw.rectangle((left, _GROUND - 12, right, _GROUND), wall - 70)
        self.draw.rectangle((right - 5, top, right, _GROUND), wall - 50)
        roof = [(left - 7, top), (left + 20, top - 30), (right - 20, top - 30), (right + 7, top)]
        self.draw.polygon(roof, self.random.randint(72, 105))
        self.draw.line((left, top + 3, right, top + 3), wall - 85, 6)
        for floor in range(floors):
            for bay in range(bays):
                door = floor == floors - 1 and bay % 3 == 1
                self.opening(left + 22 + bay * 36, top + 18 + floor * 62, 19, 52 if door else 34)

    def church(self, x: int) -> None:
        self.draw.polygon([(x - 66, 290), (x, 232), (x + 66, 290)], 232, 110, 3)
        self.draw.rectangle((x - 66, 288, x + 66, _GROUND), 236, 130, 2)
        self.draw.circle((x, 268), 9, 55)
        self.opening(x, 368, 40, 72)
        for side in (-1, 1):
            tower = x + side * 86
            self.draw.rectangle((tower - 24, 195, tower + 24, _GROUND), 222 - side * 18, 120, 2)
            self.draw.polygon([(tower - 29, 196), (tower, 132), (tower + 29, 196)], 84)
            self.draw.line((tower, 108, tower, 134), 50, 3)
            self.draw.line((tower - 8, 117, tower + 8, 117), 50, 3)
            for across, down in ((tower, 212), (tower, 310), (x + side * 32, 310)):
                self.opening(across, down, 20, 40)

    def palm(self, x: float, foot: float) -> None:
        crown, top = x + self.random.uniform(-14, 14), foot - self.random.uniform(270, 370)
        self.draw.polygon([(x - 7, foot), (crown - 3, top), (crown + 3, top), (x + 7, foot)], 74)
        for frond in range(15):
            angle = frond * 0.42 + self.random.uniform(-0.2, 0.2)
            for step in range(2, 76, 3):
                px = crown + math.cos(angle) * step
                py = top + math.sin(angle) * step * 0.7 + step * step / 190 - step / 4
                leaflet = 15 * math.sin(step / 26)
                self.draw.line((px, py - 1, px + math.cos(angle) * 5, py + leaflet), 46, 2)

    def person(
        self, x: float, foot: float, height: float, cloth: int = 0, has_skirt: bool | None = None
    ) -> None:
        """Draws a person, whose shade of grey and dress are random unless given."""

        def at(*points: tuple[float, float]) -> list[tuple[float, float]]:
            return [(x + across * height, foot - up * height) for across, up in points]

        cloth = cloth or self.random.choice((32, 44, 62, 92, 232))
        self.draw.ellipse(at((-0.14, 0.03), (0.42, -0.03)), 118)
        if self.random.random() < 0.45 if has_skirt is None else has_skirt:
            self.draw.polygon(at((-0.06, 0.6), (0.06, 0.6), (0.16, 0.02), (-0.16, 0.02)), cloth)
        else:
            for side in (-1, 1):
                leg = at((0, 0.5), (side * 0.1, 0.5), (side * 0.08, 0), (side * 0.025, 0))
                self.draw.polygon(leg, cloth)
        self.draw.rounded_rectangle(at((-0.115, 0.83), (0.115, 0.46)), height * 0.06, cloth)
        self.draw.polygon(at((-0.035, 0.83), (0.035, 0.83), (0, 0.68)), 235)
        self.draw.ellipse(at((-0.05, 0.96), (0.05, 0.82)), self.random.randint(90, 190))
        hat = self.random.choice((30, 30, 225))
        self.draw.ellipse(at((-0.1, 0.95), (0.1, 0.915)), hat)
        self.draw.rectangle(at((-0.05, 0.99), (0.05, 0.94)), hat)

    def people(self, count: int) -> None:
        for foot in sorted(self.random.uniform(_GROUND + 8, HEIGHT - 25) for _ in range(count)):
            self.person(self.random.uniform(30, WIDTH - 30), foot, (foot - _GROUND) * 0.6 + 42)

    def houses(self) -> None:
        left = -self.random.randint(5, 60)
        while left < WIDTH:
            bays = self.random.randint(2, 5)
            self.house(left, bays, self.random.choice((1, 1, 2)))
            left += bays * 36 + self.random.choice((12, 12, 50))

    def square(self, people: int = 9) -> None:
        self.houses()
        self.church(self.random.randint(300, 600))
        for x in (70, 170, 810):
            self.palm(x + self.random.randint(-35, 35), _GROUND + 30)
        self.people(people)

    def crowd(self) -> None:
        self.house(self.random.randint(170, 250), 13, 3)
        self.palm(self.random.randint(50, 130), _GROUND + 15)
        self.palm(self.random.randint(780, 860), _GROUND + 15)
        self.people(self.random.randint(40, 70))

    def portrait(self) -> None:
        """The councillors before the town hall's doors, with the first woman among them."""
        wall = clouds(self.random, (WIDTH, HEIGHT), (9, 7))
        self.image.paste(wall.point(lambda grey: 186 + grey * 0.12))
        self.draw.rectangle((0, 22, WIDTH, 40), 150)
        for x in (150, 450, 750):
            self.opening(x, 80, 170, 390)
            self.draw.line((x, 80, x, 470), 96, 3)
            self.draw.line((x - 84, 170, x + 84, 170), 96, 3)
            self.draw.rectangle((x + 132, 40, x + 168, 470), 226, 150, 2)
        for step, top in enumerate(range(470, HEIGHT, 44)):
            self.draw.rectangle((-5, top, WIDTH + 5, HEIGHT + 5), 168 + step * 9, 120, 3)
        for foot, places in ((505, (205, 365, 535, 695)), (560, (115, 285, 615, 785))):
            for x in places:
                suit = self.random.choice((70, 84, 104, 122))
                self.person(x + self.random.randint(-9, 9), foot, foot * 0.52, suit, False)
        self.person(WIDTH / 2, 578, 310, 240, True)

    def bandstand(self) -> None:
        self.houses()
        x = self.random.randint(380, 520)
        for across in range(-120, 121, 40):
            self.person(x + across, 452, 78, 236, False)
        for across in range(-150, 151, 60):
            self.draw.line((x + across, 290, x + across, 450), 52, 6)
        for across in range(-150, 151, 10):
            self.draw.line((x + across, 424, x + across, 450), 52, 2)
        self.draw.line((x - 150, 424, x + 150, 424), 52, 3)
        self.draw.rectangle((x - 162, 450, x + 162, 492), 214, 90, 3)
        eaves = [(x - 190, 296), (x - 70, 246), (x, 186), (x + 70, 246), (x + 190, 296)]
        self.draw.polygon(eaves, 76, 40, 3)
        for side in (-1, 1):
            for step in range(16):
                left, top = x + side * step * 34, 186 + 70 * math.sin(step / 7) - step * 7
                self.draw.line((left, top, left + side * 34, top + 2), 50)
                flag = [(left, top), (left + side * 24, top + 2), (left + side * 12, top + 28)]
                self.draw.polygon(flag, (40, 250, 120)[step % 3])
        for foot in sorted(self.random.uniform(515, HEIGHT - 10) for _ in range(26)):
            self.person(self.random.uniform(20, WIDTH - 20), foot, (foot - _GROUND) * 0.6 + 42)

    def water_tower(self) -> None:
        x = self.random.randint(300, 600)
        self.house(x + 130, 4, 1)
        for side in (-1, 1):
            self.draw.line((x + side * 48, 200, x + side * 80, 480), 45, 7)
            for y in range(200, 480, 70):
                upper, lower = 48 + (y - 200) * 0.114, 48 + (y - 130) * 0.114
                brace = (x - side * upper, y, x + side * upper, y, x - side * lower, y + 70)
                self.draw.line(brace, 55, 3)
        for across in range(-70, 71):
            grey = int(120 + 90 * math.cos((across + 28) / 42))
            self.draw.line((x + across, 105, x + across, 204), grey)
        self.draw.polygon([(x - 80, 106), (x, 62), (x + 80, 106)], 70)
        self.palm(x - 220, _GROUND + 20)
        self.people(6)

    def reflect(self) -> None:
        depth = HEIGHT - _GROUND
        water = ImageOps.flip(self.image.crop((0, _GROUND - 2 * depth, WIDTH, _GROUND)))
        water = water.resize((WIDTH, depth)).filter(ImageFilter.BoxBlur((5, 1)))
        ripples = clouds(self.random, water.size, (22, 80))
        self.image.paste(Image.blend(water, ripples, 0.2), (0, _GROUND))
        x, y = self.random.randint(150, 750), self.random.randint(510, 560)
        self.person(x + 20, y + 8, 74)
        self.draw.polygon(
            [(x - 85, y - 8), (x + 85, y - 8), (x + 60, y + 12), (x - 66, y + 12)], 36
        )
        self.draw.line((x + 5, y - 70, x + 60, y + 26), 40, 2)

    def flood(self) -> None:
        self.square(people=0)
        self.reflect()

    def bridge(self) -> None:
        behind = self.image.copy()
        deck, span = self.random.randint(300, 335), self.random.randint(170, 220)
        stones = clouds(self.random, (WIDTH, _GROUND - deck), (70, 20))
        self.image.paste(stones.point(lambda grey: 172 + grey * 0.2), (0, deck))
        arches = Image.new("L", self.image.size)
        for left in range(-self.random.randint(0, 90), WIDTH, span):
            box = (left + 18, deck + 30, left + span - 18, 2 * _GROUND - deck - 30)
            self.draw.ellipse(box, outline=70, width=16)
            ImageDraw.Draw(arches).ellipse((box[0] + 9, box[1] + 9, box[2], box[3]), 255)
        self.image.paste(behind, mask=arches)
        for _ in range(7):
            self.person(self.random.randint(20, WIDTH - 20), deck + 2, 46)
        self.draw.line((0, deck, WIDTH, deck), 84, 7)
        self.draw.line((0, deck - 18, WIDTH, deck - 18), 60, 3)
        for x in range(0, WIDTH, 12):
            self.draw.line((x, deck - 18, x, deck), 66, 2)
        self.reflect()


_LOOKS: dict[str, Callable[[_Scene], None]] = {
    "square": _Scene.square,
    "crowd": _Scene.crowd,
    "portrait": _Scene.portrait,
    "bandstand": _Scene.bandstand,
    "tower": _Scene.water_tower,
    "flood": _Scene.flood,
    "bridge": _Scene.bridge,
}
