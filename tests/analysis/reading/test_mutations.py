"""Whatever is done to a valid file, it is read or refused in one line; harmless changes change nothing."""

import gzip
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kept_tables import KINDS, assert_right

from dasp import InputError
from dasp.analysis import Options, analyse, to_json
from dasp.analysis.reading.inputs import read_inputs
from dasp.analysis.reading.text.blocks import Block

pytestmark = pytest.mark.slow

TABLES = [content for content in KINDS.values() if isinstance(content, str)]
SIZES = np.minimum(np.random.default_rng(1).pareto(0.4, 120), 5000).astype(int)
LISTS = [
    header + "".join(form.format(i=i, s=s, L=16 << i % 2) + "\n" for i, s in enumerate(SIZES))
    for header, form in [
        ("# L = 64\n", "{s}"),
        ("L,size,duration\n", "{L},{s},3"),
        ("# t s L\n", "{i:5} {s:.6e} {L}"),
        ("t\tL\ts\n", "{i}\t{L}\t{s}"),
        ("K;L;s\n", "3;{L};{s},0"),
    ]
]
PIECES = [
    *"\n\r\t ,;\"'#%!()[]±-+.eD09=|&\x00\xa0²é",
    *("nan", "inf", "1e999", "1e-999", "9" * 30, "0x1", "L", "# L = 8\n", "# n = 0\n", "size", "(5)", "\n\n"),
]


@st.composite
def mutated(draw, originals):
    text = draw(st.sampled_from(originals))
    random = draw(st.randoms(use_true_random=True))
    for _ in range(random.randint(1, 3)):
        parts = re.split(random.choice([r"(\n)", r"([\s,;]+)", r"()"]), text)
        here, there = (random.randrange(len(parts)) for _ in range(2))
        here = random.choice([here, here % 12])  # the header deserves more than its share
        change = random.choice(["insert", "insert", "replace", "delete", "copy", "swap", "cut"])
        if change in ("insert", "replace"):
            parts[here : here + (change == "replace")] = [random.choice(PIECES)]
        elif change == "swap":
            parts[here], parts[there] = parts[there], parts[here]
        else:
            parts[here : None if change == "cut" else here + 1] = [parts[there]] * (change == "copy")
        text = "".join(parts)
    return text


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("mutations") / "data.txt"

    def read(content):
        path.write_bytes(content)
        return read_inputs([path])

    return read


@settings(max_examples=400)
@given(mutated(TABLES + 8 * LISTS))
def test_a_damaged_file_is_analysed_or_refused_in_one_line(read, text):
    try:
        inputs = read(text.encode())
    except InputError as refusal:
        assert re.fullmatch(r".*data\.txt: [^\n\r]{20,400}", str(refusal))
        return
    models = analyse(inputs, Options(min_height=1 << 20))
    assert models
    assert to_json(models)
    for model in models:
        assert model.notes
        assert not (model.moments.mean < 0).any()
        assert not (model.moments.error < 0).any()


@settings(max_examples=300)
@given(mutated(LISTS))
def test_the_compiled_reader_agrees_with_the_reader_of_lines(read, text):
    def outcome():
        try:
            lists = read(text.encode())
        except InputError as refusal:
            return str(refusal)
        series = [one for found in lists for one in getattr(found, "series", ())]
        return sorted((one.height, one.sums.opening.tolist()) for one in series)

    quick = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Block, "typed", lambda *_: None)
        assert quick == outcome()


@settings(max_examples=150)
@given(
    st.sampled_from(TABLES),
    st.lists(st.tuples(st.integers(0, 3), st.sampled_from(["", "# 8 2 30 1", "% checked", "  "]))),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    st.booleans(),
)
def test_comments_line_ends_encodings_and_gzip_change_nothing(read, text, extras, end, encoding, packed):
    lines = text.splitlines()
    for place, extra in extras[:3]:
        lines.insert(len(lines) - place, extra)
    content = "".join(line + end for line in lines).encode(encoding)
    assert_right(read(gzip.compress(content) if packed else content))
