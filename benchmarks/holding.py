"""How many harmless arrivals the gate holds, on real finding aids.

Usage: python benchmarks/holding.py EAD...

Each is ingested without a quarter of its components. Staff restrict 0.5 % of the others, and the
rest then arrives. Finding aids of under 190 components are passed over.
"""

import copy
import random
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from fondsgraph.graph import Catalogue

FEWEST_COMPONENTS = 190
_DRAWS = 10
_COMPONENTS = "//*[translate(local-name(), '0123456789', '') = 'c']"


class Arrivals(NamedTuple):
    """Those outside what was restricted, and how many of them are not public, in whole or part."""

    count: int
    held: int


def components_of(tree: etree.ElementTree) -> list[etree.Element]:
    return tree.xpath(_COMPONENTS)


def try_once(whole: etree.ElementTree, seed: int, folder: Path) -> Arrivals:
    draw, first, path = random.Random(seed), copy.deepcopy(whole), folder / "aid.xml"
    components = components_of(first)
    parents = {each.getparent() for each in components}
    leaves = [each for each in components if each not in parents]
    for each in draw.sample(leaves, min(len(leaves), len(components) // 4)):
        each.getparent().remove(each)
    first.write(path)
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(path)
        before = _closed_by_path(catalogue)
        below_top = [each for each, closed in before.items() if "/" in each and not closed]
        for unit in draw.sample(below_top, max(1, round(len(components) * 0.005))):
            catalogue.restrict(unit)
        whole.write(path)
        catalogue.ingest(path)
        after = _closed_by_path(catalogue)
        new = [closed for each, closed in after.items() if each not in before]
        values = sum(group.values for group in catalogue.queue())
    return Arrivals(new.count("") + new.count("held"), new.count("held") + values)


def _closed_by_path(catalogue: Catalogue) -> dict[str, str]:
    with catalogue.view(staff=True) as view:
        return {unit.unit: unit.closed for unit in view.tree()}


def main() -> None:
    totals = []
    for path in map(Path, sys.argv[1:]):
        try:
            whole = etree.parse(path)
        except etree.XMLSyntaxError:
            continue
        if (size := len(components_of(whole))) < FEWEST_COMPONENTS:
            continue
        draws = []
        for seed in range(_DRAWS):
            with tempfile.TemporaryDirectory(prefix="fondsgraph-bench-") as folder:
                draws.append(try_once(whole, seed, Path(folder)))
        totals.append(found := Arrivals(*map(sum, zip(*draws, strict=True))))
        print(f"{path.name:<36}{size:>6} components: {_share(found)}", flush=True)
    print(f"{'all':<54}{_share(Arrivals(*map(sum, zip(*totals, strict=True))))}")


def _share(found: Arrivals) -> str:
    return f"{found.held} of {found.count} arrivals held, {found.held / found.count:.2%}"


if __name__ == "__main__":
    main()
