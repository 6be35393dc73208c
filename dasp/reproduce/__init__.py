"""The work behind `dasp reproduce`. The command and its files are public; these modules are not.

plan (which runs) → runs (make them) → evidence (measure) → claims (judge) → report.
"""
