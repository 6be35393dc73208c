"""A file of records is a list whose every row must be whole."""

import pytest
from commands import call

from dasp import InputError
from dasp.analysis.reading.inputs import read_inputs


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("11,1,0", "the row ends early"),
        ("63,1!6,7,1", "the row ends early"),
        ("4,,1,0", "the duration '' is not"),
        ("900,3,40,0", "avalanche 1,392 has the size 900, the duration 3, the peak_flux 40, which none"),
        ("5,4,3,0", "avalanche 1,392 has the size 5"),
        ("4.5,2,1,0", "the size '4.5' is not a whole number"),
    ],
)
def test_a_damaged_row_is_refused_by_its_line(row, cause, tmp_path):
    call("sample", "-L", 16, "--count", 1500, "--seed", 1, "-o", path := tmp_path / "a.csv", status=0)
    lines = path.read_text().splitlines()
    lines[1399] = row
    path.write_text("\n".join(lines) + "\n")
    with pytest.raises(InputError, match=f"line 1400: {cause}"):
        read_inputs(path)
