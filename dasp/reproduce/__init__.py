"""The work behind `dasp reproduce`. The command and the files that it writes are public; these modules are not.

plan (which runs) → runs (make them) → evidence (measure) → claims and targets (judge) → report.
"""
