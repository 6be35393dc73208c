"""A verdict on each claim of the paper, and on each of our own targets."""

from ..evidence import Evidence
from ..verdict import Verdict
from . import exponents, method, piles, targets, theory


def judge_paper(evidence: Evidence) -> list[Verdict]:
    return [verdict for part in (piles, theory, exponents, method) for verdict in part.judge(evidence)]


def judge_targets(evidence: Evidence) -> list[Verdict]:
    return list(targets.judge(evidence))
