"""Stands in for RocksDB, which takes longer to open than a small catalogue takes to derive.

The queries still run in Oxigraph. Only this process can read such a store.
"""

from pathlib import Path

from pyoxigraph import RdfFormat, Store

_FILE = "quads.nq"


class SmallStore:
    """A store in memory, saved as one file. A folder that RocksDB wrote opens as usual."""

    #: Whether new stores are of this kind.
    is_wanted = False

    def __new__(cls, path):
        is_small = Path(path, _FILE).exists() or (cls.is_wanted and not Path(path).exists())
        return super().__new__(cls) if is_small else Store(path)

    def __init__(self, path):
        self._store = Store()
        Path(path).mkdir(exist_ok=True)
        if Path(path, _FILE).exists():
            self._store.load(path=Path(path, _FILE), lenient=True)

    @classmethod
    def read_only(cls, path):
        return cls(path) if Path(path, _FILE).exists() else Store.read_only(path)

    def backup(self, target):
        Path(target).mkdir()
        self._store.dump(Path(target, _FILE), RdfFormat.N_QUADS)

    def __getattr__(self, name):
        return getattr(self._store, name)

    def __iter__(self):
        return iter(self._store)
