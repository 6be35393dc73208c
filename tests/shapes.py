"""One set of avalanches, and the shapes in which people keep such data. Each writes it, and gives the
input."""

import collections
import gzip
import json
from pathlib import Path

import h5py
import numpy as np
import pandas
import polars
import pyarrow
from pyarrow import feather, parquet

HEIGHTS = (16, 32, 64)


def _avalanches(L, count=3000):
    rng = np.random.default_rng(L)
    reach = np.minimum(rng.pareto(1, count), L * rng.random(count)).astype(int)
    return {"size": reach**2 * rng.integers(1, 4, count), "duration": 2 * reach, "area": reach}


DATA = {L: _avalanches(L) for L in HEIGHTS}
SIZES = {L: columns["size"] for L, columns in DATA.items()}
LONG = {
    "L": np.repeat(HEIGHTS, 3000),
    **{name: np.concatenate([DATA[L][name] for L in HEIGHTS]) for name in DATA[16]},
}
LISTS = {L: {name: values.tolist() for name, values in columns.items()} for L, columns in DATA.items()}


def structured(columns, names=None):
    return np.rec.fromarrays(list(columns.values()), names=names or list(columns))


def each(name, write, template=None):
    """A file for each height."""
    paths = [Path(name.format(L=L)) for L in HEIGHTS]
    for L, path in zip(HEIGHTS, paths, strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        write(path, L)
    return template or paths


def runs(name, template=None):
    """Three files for each height."""
    paths = []
    for run in range(3):
        paths += each(
            name.replace("#", str(run)), lambda path, L, run=run: text(path, np.split(SIZES[L], 3)[run])
        )
    return template or paths


def text(path, values, header=""):
    np.savetxt(path, values, fmt="%d", header=header, comments="")


def one(name, write, given=None):
    write(name)
    return given or name


def as_json(value, name="data.json"):
    content = json.dumps(value).encode()
    return one(
        name, lambda path: Path(path).write_bytes(gzip.compress(content) if name.endswith("gz") else content)
    )


def npz(arrays, given=None, save=np.savez):
    return one("data.npz", lambda path: save(path, **arrays), given)


def hdf5(arrays, attributes=(), given=None, **options):
    with h5py.File("data.h5", "w") as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values, **options)
        for name, L in dict(attributes).items():
            file[name].attrs["L"] = L
    return given or "data.h5"


def counted(L):
    return collections.Counter(SIZES[L].tolist())


def by_column(key):
    return {key.format(L=L, name=name): values for L in HEIGHTS for name, values in DATA[L].items()}


# These keep the duration and the area too.
WHOLE = {
    "structured npy": lambda: each(
        "{L}x{L}_sandpile.npy", lambda path, L: np.save(path, structured(DATA[L]))
    ),
    "other names": lambda: each(
        "L{L}.npy",
        lambda path, L: np.save(path, structured(DATA[L], ["total_topplings", "lifetime", "unique_sites"])),
    ),
    "npz of columns": lambda: npz(LONG, save=np.savez_compressed),
    "npz of columns by height": lambda: npz(by_column("{name}_L{L}")),
    "an npz for each height": lambda: each(
        "run{L}/a.npz", lambda path, L: np.savez(path, L=L, grid=np.eye(4), **DATA[L])
    ),
    "hdf5 groups": lambda: hdf5(by_column("L{L}/{name}"), compression="gzip", chunks=(700,)),
    "hdf5 groups by column": lambda: hdf5(by_column("{name}/{L}")),
    "hdf5 compound": lambda: hdf5({f"runs/{L}": structured(DATA[L]) for L in HEIGHTS}),
    "hdf5 attributes": lambda: hdf5(by_column("job{L}7/{name}"), {f"job{L}7": L for L in HEIGHTS}),
    "json of columns": lambda: as_json(LISTS),
    "json of runs": lambda: as_json([{"L": L, "seed": 1, **LISTS[L]} for L in HEIGHTS]),
    "json of rows": lambda: as_json(pandas.DataFrame(LONG).to_dict("records")),
    "json lines": lambda: one(
        "a.jsonl", lambda path: pandas.DataFrame(LONG).to_json(path, orient="records", lines=True)
    ),
    "parquet": lambda: one("a.parquet", lambda path: parquet.write_table(pyarrow.table(LONG), path, 1000)),
    "parquet of pandas": lambda: one(
        "a.pq", pandas.DataFrame(LONG).assign(note="x").set_index("L").to_parquet
    ),
    "parquet by folder": lambda: each(
        "d/L={L}/part-0.parquet", lambda path, L: polars.DataFrame(DATA[L]).write_parquet(path)
    ),
    "feather": lambda: one(
        "a.feather", lambda path: feather.write_feather(pyarrow.table(LONG), path, chunksize=999)
    ),
    "csv": lambda: one("a.csv", pandas.DataFrame(LONG).rename(columns={"duration": "T"}).to_csv),
    "polars": lambda: polars.DataFrame(LONG).with_columns(model=polars.lit("mine")),
    "arrow": lambda: pyarrow.concat_tables([pyarrow.table(LONG).slice(0, 77), pyarrow.table(LONG).slice(77)]),
    "dict of tables": lambda: {L: pandas.DataFrame(DATA[L]) for L in HEIGHTS},
    "dict of dicts": lambda: DATA,
}
ONLY_SIZES = {
    "npy": lambda: each("sizes_L{L}.npy", lambda path, L: np.save(path, SIZES[L].astype(">u4"))),
    "npy as a column": lambda: each("{L}.npy", lambda path, L: np.save(path, SIZES[L][:, None] / 1)),
    "npz unnamed": lambda: each("L{L}.npz", lambda path, L: np.savez(path, SIZES[L])),
    "npz": lambda: npz({f"L{L}": SIZES[L] for L in HEIGHTS}),
    "npz by number": lambda: npz({str(L): SIZES[L] for L in HEIGHTS}),
    "npz by name and number": lambda: npz({f"sizes_{L}": SIZES[L] for L in HEIGHTS}),
    "npz by a template": lambda: npz(
        {f"data{L}": SIZES[L] for L in HEIGHTS} | {"x": [1]}, "data.npz/data{L}"
    ),
    "hdf5": lambda: hdf5({str(L): SIZES[L] for L in HEIGHTS}),
    "hdf5 of runs": lambda: hdf5(
        {f"{L}/{n}": part for L in HEIGHTS for n, part in enumerate(np.split(SIZES[L], 3))}
    ),
    "hdf5 by a template": lambda: hdf5(
        {f"{n + 5}/{L}": part for L in HEIGHTS for n, part in enumerate(np.split(SIZES[L], 3))},
        given="data.h5/{replica}/{L}",
    ),
    "json by height": lambda: as_json({L: LISTS[L]["size"] for L in HEIGHTS}, "data.json.gz"),
    "json lists": lambda: each(
        "L{L}.json", lambda path, L: path.write_text(json.dumps(LISTS[L]["size"], indent=1))
    ),
    "folders": lambda: runs("data/{L}/run#.txt"),
    "a template": lambda: runs("data/{L}/run#.txt", "data/{L}/run{replica}.txt"),
    "a template with numbers": lambda: runs("2026-12-16/n7_#_{L}.dat", "2026-12-16/n7_{replica}_{L}.dat"),
    "a height in the folder's name": lambda: runs("runs16/L{L}/sizes_L{L}_seed#.txt"),
    "dict": lambda: SIZES,
    "dict of lists": lambda: {f"L{L}": LISTS[L]["size"] for L in HEIGHTS},
    "dict of replicas": lambda: {L: np.split(SIZES[L], 3) for L in HEIGHTS},
    "dict of series": lambda: {L: polars.Series(SIZES[L]) for L in HEIGHTS},
    "a column of replicas": lambda: {"L": LONG["L"], "run": np.arange(9000) % 100, "size": LONG["size"]},
}
HISTOGRAMS = {
    **{
        header: lambda header=header: each(
            "L{L}.txt", lambda path, L: text(path, list(counted(L).items()), header)
        )
        for header in ("size count", "s frequency", "size n", "s N(s)", "size number")
    },
    "sorted, with empty sizes": lambda: each(
        "L{L}.txt", lambda path, L: text(path, [*enumerate(np.bincount(SIZES[L]))], "size count")
    ),
    "one table": lambda: pandas.DataFrame(LONG).value_counts(["L", "size"]).reset_index(),
    "arrays": lambda: npz(
        {
            f"{L}/{name}": values
            for L in HEIGHTS
            for name, values in zip(("sizes", "counts"), np.unique(SIZES[L], return_counts=True), strict=True)
        }
    ),
    "json counters": lambda: as_json({L: counted(L) for L in HEIGHTS}),
    "counters": lambda: {L: counted(L) for L in HEIGHTS},
}
