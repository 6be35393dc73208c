"""One table of moments, in the many ways in which people keep it."""

import bz2
import gzip
import io
import lzma
import math

import numpy as np
import pandas

HEIGHTS, ORDERS = (16, 32, 64, 128), (1, 2, 3)
ROWS = [
    (L, n, mean := round(0.31 * L ** (1.5 * n - 0.5), 5), round(0.0021 * n * mean, 6))
    for L in HEIGHTS
    for n in ORDERS
]
FRAME = pandas.DataFrame(ROWS, columns=["L", "n", "mean", "error"])
WIDE = [(L, *(x for row in ROWS if row[0] == L for x in row[2:])) for L in HEIGHTS]


def text(header, form="{L} {n} {m} {e}", rows=ROWS):
    write = form if callable(form) else form.format
    return header + "\n" + "".join(write(L=L, n=n, m=m, e=e) + "\n" for L, n, m, e in rows)


def wide(header, form="{} {} {} {} {} {} {}"):
    return header + "\n" + "".join(form.format(*row) + "\n" for row in WIDE)


def blocks(title, form, key):
    values = sorted({row[key] for row in ROWS})
    return "\n\n".join(text(title.format(v), form, [row for row in ROWS if row[key] == v]) for v in values)


def savetxt(**options):
    np.savetxt(out := io.StringIO(), ROWS, **options)
    return out.getvalue()


PLAIN = text("L n mean error")


def assert_right(tables, rtol=1e-9):
    (table,) = tables
    np.testing.assert_allclose(np.transpose([table.height, table.order, table.mean, table.error]), ROWS, rtol)


KINDS = {
    "per cent": text("L,n,mean,error (%)", lambda L, n, m, e: f"{L},{n},{m},{100 * e / m}"),
    "per cent in the cell": text("L n mean error", lambda L, n, m, e: f"{L} {n} {m} {100 * e / m} %"),
    "per cent in a row of units": text(
        "L,n,mean,error\n,,,%", lambda L, n, m, e: f"{L},{n},{m},{100 * e / m}"
    ),
    "units in a second comment": text(
        "# L n mean error\n# - - - (%)", lambda L, n, m, e: f"{L} {n} {m} {100 * e / m}"
    ),
    "relative": text("# L n mean rel. error", lambda L, n, m, e: f"{L} {n} {m} {e / m}"),
    "three sigma": text("# L n mean error (3σ)", lambda L, n, m, e: f"{L} {n} {m} {3 * e}"),
    "two sigma after ±": text("L,n,mean ± 2σ", lambda L, n, m, e: f"{L},{n},{m} ± {2 * e}"),
    "logarithms": text(
        "log2(L) n ln(mean) error(ln)", lambda L, n, m, e: f"{math.log2(L)} {n} {math.log(m)} {e / m}"
    ),
    "a plain error beside others": text("L,n,error (%),sd,mean,error", "{L},{n},9,9,{m},{e}"),
    "aligned tabs": text("#L\tn\tmean\t\terror\tdrives", "{L}\t{n}\t{m}\t{e}\t4000"),
    "aligned tabs in rows": text("L\tn\tmean\terror\tdrives", "{L}\t\t{n}\t{m}\t\t{e}\t4000"),
    "an empty cell among tabs": text("L\tn\tnote\tmean\terror", "{L}\t{n}\t\t{m}\t{e}"),
    "tabs over spaces": text("L\tn\tmean\terror"),
    "a count and k": text("# L N k mean error", "{L} 48 {n} {m} {e}"),
    "a small count and n": text("# L N n mean error", "{L} 4 {n} {m} {e}"),
    "a count n and the order": text("L n order mean error", "{L} 4 {n} {m} {e}"),
    "size of the system": text("size moment value sem"),
    "savetxt": savetxt(header="L, n, mean, error"),
    "savetxt with commas": savetxt(header="L n mean error", delimiter=","),
    "savetxt without names": savetxt(),
    "order first without names": text("# a run of mine, 2024", "{n} {L} {m} {e}"),
    "numbered": text("# (1) L (2) n (3) mean (4) error"),
    "numbered behind": text("# L(1) n(2) mean(3) error(4)"),
    "a legend": text("# column 1: n\n# column 2: L\n# column 3: error\n# column 4: mean", "{n} {L} {e} {m}"),
    "a prefix": text("# Columns: L q <s^q> err"),
    "a comment after the header": text("L n mean error # from run 3"),
    "pandas": FRAME.to_csv(),
    "pandas with spaces": FRAME.to_csv(sep=" "),
    "pandas with tabs": FRAME.to_csv(sep="\t"),
    "pandas printed": FRAME.to_string(float_format=str) + "\n",
    "pandas sorted": FRAME.sort_values("n").to_csv(index_label=False),
    "pandas saved twice": pandas.read_csv(io.StringIO(FRAME.to_csv())).to_csv(),
    "pandas grouped": text(",,s,s\n,,mean,sem\nL,n,,", "{L},{n},{m},{e}"),
    "pandas pivoted": FRAME.pivot(index="L", columns="n").to_csv(),
    "R": '"L" "n" "mean" "se"\n'
    + "".join(f'"{i}" {L} {n} {m} {e}\n' for i, (L, n, m, e) in enumerate(ROWS, 1)),
    "R csv2": FRAME.to_csv(sep=";", decimal=",", quoting=2),
    "LaTeX": text(r"$L$ & $n$ & mean \\ \hline", r"{L} & {n} & ${m} \pm {e}$ \\"),
    "comments anywhere": PLAIN.replace("\n32 1", "\n# 24 2 5e3 9\n# mean error grows here\n32 1")
    + "# 9 9 9 9\n",
    "comments after rows": text("L,n,mean,error", '{L},{n},{m},{e} # 3" disk, run 2'),
    "blocks by order": blocks("# n = {}\n# L mean error", "{L} {m} {e}", 1),
    "blocks by height": blocks("# n mean error\n# L = {}, N = 1000000", "{n} {m} {e}", 0),
    "blocks under titles": "n mean error\n" + blocks('"L={}"', "{n} {m} {e}", 0),
    "blocks without names": blocks("# L = {}", "{n} {m} {e}", 0),
    "blocks of wide names": blocks("# L s{0} ds{0}", "{L} {m} {e}", 1),
    "wide": wide("# L s1 ds1 s2 ds2 s3 ds3"),
    "wide in brackets": wide("L <s> err <s^2> err <s^3> err"),
    "wide from s": wide("L s ds s2 ds2 s3 ds3"),
    "wide with ±": wide("L <s> <s²> <s³>", "{} {} ± {} {} +/- {} {}±{}"),
    "wide with ± columns": wide("L,<s>,±,<s^2>,±,<s^3>,±", "{},{},{},{},{},{},{}"),
    "wide, errors last": wide("L,m1,m2,m3,e1,e2,e3", "{0},{1},{3},{5},{2},{4},{6}"),
    "wide through pandas": wide("L,s1,err,s2,err.1,s3,err.2", "{},{},{},{},{},{},{}"),
    "wide among others": wide("L n s1 err T err s2 err s3 err", "{} 5 {} {} 7 1 {} {} {} {}"),
    "± in a column": text("L,n,mean,,error", "{L},{n},{m},±,{e}"),
    "± under both names": text("# L n mean +/- error", "{L} {n} {m} +/- {e}"),
    "± before more columns": text("L n mean error drives", "{L} {n} {m} ± {e} 4000"),
    "± with a power": text("L,n,mean", lambda L, n, m, e: f"{L},{n},({m / 100:.9f}+/-{e / 100:.9f})e+02"),
    "± without names": text("", "{L} {n} {m} ± {e}"),
    "digits in brackets": text("L n mean(error)", lambda L, n, m, e: f"{L} {n} {m:.6f}({round(e * 1e6)})"),
    "powers of ten": text("L,n,mean,error", lambda L, n, m, e: f"{L},{n},{m / 100}×10^2,{e / 100}*^2"),
    "a footer": PLAIN + "-----\nDone in 12.5 s\n",
    "pandas without names": pandas.DataFrame(ROWS).to_csv(index=False),
    "other orders": PLAIN + "16 0 1 0\n16 0.5 1.7 0.01\n16 -1 0.3 nan\n",
    "gzip": gzip.compress(PLAIN.encode("utf-16")),
    "bzip2": bz2.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
    "no last line end": PLAIN.rstrip(),
}
