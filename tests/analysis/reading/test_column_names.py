"""The names that physicists give their columns."""

import math

import pytest

from dasp.analysis.reading.column_names import meaning


def cases(table):
    return [(name, key) for key, names in table.items() for name in names.split("|")]


@pytest.mark.parametrize(
    ("name", "expected"),
    cases(
        {
            ("height", None): "L|l|Height|system size|system_size|SystemSize|L (sites)|height [rows]|$L$",
            ("order", None): "order|n|N|k|q|Order (n)|moment order",
            (
                "mean",
                None,
            ): "mean|Average|avg|value|<s^n>|⟨sⁿ⟩|<s^q>|s^k|mean_sn|M_n|mean [topplings]|mean(error)",
            ("mean", 1): "s1|m1|mean_1|<s^1>",
            ("mean", 2): "s2|S2|s^2|s**2|<s^2>|<s2>|⟨s²⟩|< s^2 >|m2|M_2|mom2|moment_2|mean2|mean.2|s2_mean|"
            r"mean_s2|avg_s2|E[s^2]|mean(s^2)|$\langle s^{2} \rangle$|size2|s2mean",
            ("mean", 10): "s10|<s^10>",
            ("error", None): "error|Err|stderr|std_err|std. error|Standard Error|sem|SE|sigma|σ|±|dmean|"
            "mean_err|err_mean|uncertainty|error (1 sigma)|"
            "error (1 s.d.)|error (68% CI)|error (jackknife, 20 bins)|err_n|sd of the mean|"
            "error (std err)|error (jackknife)|stat_err|d<s^n>|meanErr|Δ",
            ("error", 2): "ds2|d<s^2>|s2_err|s2err|err_s2|err2|e2|error_2|err(s2)|δs2|Δ<s²>|s2_sem|"
            "sigma_s2|s2_sigma|s2 (error)|dm2|s2_se|err_n2|sig2|s_2_sigma|d(s2)",
            ("size", None): "s|S|size|Sizes|avalanche_size|avalancheSize|size (topplings)|topplings",
            (
                None,
                None,
            ): "drives|chi2|n_samples|T2|duration_err|mean_duration|sys_err|err_lo|temperature|s_max|",
        }
    ),
)
def test_a_name_gives_the_role_and_the_order(name, expected):
    column = meaning(name)
    assert (column.role, column.order) == expected
    assert (column.objection, column.unit, column.base, column.fraction, column.sigmas) == (
        "",
        "",
        None,
        None,
        1,
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    cases(
        {
            (
                "error",
                None,
                0.01,
                1,
            ): "error (%)|error[%]|err%|err_pct|error (percent)|rel. error (%)|% error",
            ("error", None, 1, 1): "rel_err|relerr|relative error|error (relative)|error/mean|s2_relerr",
            ("error", None, 1e-6, 1): "error (ppm)",
            (
                "error",
                None,
                None,
                3,
            ): "error (3 sigma)|error (3σ)|err_3sigma|3sigma|error [3-sigma]|error..3.sigma.",
            ("error", None, None, 2): "error (2 SE)|error (2*sigma)",
            ("error", None, 0.01, 2): "error (%, 2σ)",
            ("error", 10, None, 1): "error (log10)|err_log10|dlog10_mean",
            ("mean", 10, None, 1): "mean (log10)|log10(mean)|log10_mean|log10<s^n>|log10(<s^2>)|lg mean",
            ("mean", math.e, None, 1): "ln(mean)|ln_mean|mean [ln]|ln<s^2>",
            ("height", 2, None, 1): "log2(L)|log2L|L (log2)",
        }
    ),
)
def test_a_name_says_how_to_convert(name, expected):
    column = meaning(name)
    assert (column.role, column.base, column.fraction, column.sigmas, column.objection) == (*expected, "")


@pytest.mark.parametrize(
    ("name", "words"),
    cases(
        {
            "scatter": "sd|std|stdev|variance|var|error (variance)|standard deviation|s2_std|err_var",
            "bracket": "error (95% CI)|error (95%)|mean (x1e6)|mean [10^3]|mean (millions)|mean (normalised)|"
            "error (squared)|mean (per site)|mean (central)|error (full width)|mean (/L)|error (‰)|"
            "L (thousands)|error (three sigma)|mean (k)|error (x2)",
            "which logarithm": "log(mean)|mean (log)|logL",
            "check.names": "error....",
            "only an error": "mean (%)|mean (3 sigma)",
        }
    ),
)
def test_what_cannot_be_converted_is_objected_to(name, words):
    assert words in meaning(name).objection
