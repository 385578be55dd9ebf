"""Checks `afferent compare` against SciPy and statsmodels, on seeded tables with ties and missing people.

Usage: compare_scipy.py BINARY FOLDER
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.diagnostic import lilliefors
from statsmodels.stats.multitest import multipletests

# People, arms and whether they cross over; the sizes lie either side of where each rank test stops being exact.
DESIGNS = [(8, 2, True), (12, 2, True), (22, 2, True), (75, 2, True), (18, 3, True), (14, 2, False), (45, 3, False)]
MEASURES = ["smooth", "tied", "skewed"]


def make_table(seed, people, arms, crossover):
    random = np.random.default_rng(seed)
    rows = []
    for person in range(people):
        level = random.normal()
        order = random.permutation(arms) if crossover else [person % arms]
        for period, arm in enumerate(order, 1):
            value = level + 0.4 * arm + 0.2 * period
            values = [
                value + random.normal(),
                round(2 * (value + random.normal())) / 10,
                np.exp(value + random.normal()),
            ]
            if random.random() > 0.07:
                rows.append(
                    [f"p{person}", f"arm{arm}", period, *[v if random.random() > 0.04 else np.nan for v in values]]
                )
    return pd.DataFrame(rows, columns=["participant", "arm", "period", *MEASURES])


def same(ours, theirs, what, tolerance=1e-8):
    np.testing.assert_allclose(np.array(ours, float), theirs, rtol=tolerance, atol=tolerance, err_msg=what)


def check_t(ours, theirs, what):
    low, high = theirs.confidence_interval()
    expected = [theirs.statistic, theirs.df, theirs.pvalue, low, high]
    same([ours["t"], ours["df"], ours["p"], ours["interval"]["low"], ours["interval"]["high"]], expected, what, 1e-6)


def check_effect(ours, t, df, scale, what):
    def limit(probability):
        return optimize.brentq(lambda delta: stats.nct.cdf(t, df, delta) - probability, t - 6, t + 6) / scale

    same(
        [ours["size"], ours["interval"]["low"], ours["interval"]["high"]],
        [t / scale, limit(0.975), limit(0.025)],
        what,
        1e-4,
    )


def check_normality(ours, values):
    if len(values) >= 4:
        distance, p = lilliefors(values, pvalmethod="approx")
        same(ours["distance"], distance, "Lilliefors distance")
        # Dallal and Wilkinson's formula holds below 0.1. Above it statsmodels has only a coarse table, so SciPy judges.
        if p > 0.1:
            p = stats.goodness_of_fit(stats.norm, values, statistic="ks", n_mc_samples=9999, rng=0).pvalue
        assert abs(ours["p"] - p) < (0.008 if p < 0.1 else 0.025), (ours, p, len(values))


def check_comparison(ours, wide, crossover):
    first, second = (wide[arm].dropna() for arm in ours["arms"])
    check_t(ours["welch"], stats.ttest_ind(first, second, equal_var=False), "Welch")
    same([ours["rank_sum"]["statistic"], ours["rank_sum_p"]], stats.mannwhitneyu(first, second), "rank sum")
    pooled = stats.ttest_ind(first, second)
    check_effect(ours["cohens_d"], pooled.statistic, pooled.df, (1 / len(first) + 1 / len(second)) ** -0.5, "d")
    if not crossover:
        same(ours["mean_difference"], first.mean() - second.mean(), "difference")
        assert ours["paired_t_p"] is None
        return
    # SciPy leaves it to the caller to round away the floating-point error that would break ties.
    differences = (first - second).dropna().round(10)
    same(ours["mean_difference"], differences.mean(), "difference")
    paired = stats.ttest_1samp(differences, 0)
    check_t(ours["paired_t"], paired, "paired t")
    same([ours["wilcoxon"]["statistic"], ours["wilcoxon_p"]], stats.wilcoxon(differences.to_numpy()), "signed rank")
    check_effect(ours["cohens_dz"], paired.statistic, paired.df, len(differences) ** 0.5, "dz")
    check_normality(ours["lilliefors"], differences)


def check_anova(ours, wide, crossover):
    same([ours["one_way"]["f"], ours["one_way"]["p"]], stats.f_oneway(*(wide[arm].dropna() for arm in wide)), "ANOVA")
    if crossover:
        complete, ours = wide.dropna(), ours["repeated_measures"]
        long = complete.stack().rename("value").reset_index()
        f, effect_df, error_df, p = AnovaRM(long, "value", "participant", ["arm"]).fit().anova_table.iloc[0]
        centring = np.eye(wide.shape[1]) - 1 / wide.shape[1]
        roots = np.linalg.eigvalsh(centring @ complete.cov().to_numpy() @ centring)
        epsilon = roots.sum() ** 2 / (effect_df * (roots**2).sum())
        corrected = stats.f.sf(f, epsilon * effect_df, epsilon * error_df)
        same(
            [ours[key] for key in ("f", "p", "epsilon", "greenhouse_geisser_p")], [f, p, epsilon, corrected], "repeated"
        )


def check_order(ours, table):
    visits = table.assign(value=table[ours["measure"]]).dropna(subset="value")

    def adding(term, *known):
        formula = " + ".join(["value ~ C(participant) + C(arm)", *known])
        return ols(f"{formula} + {term}", visits).fit().compare_f_test(ols(formula, visits).fit())[:2]

    # Near F = 0, p moves with the square root of F, so rounding of 1e-15 in the reference shows at 1e-8.
    same([ours["period"]["f"], ours["period"]["p"]], adding("C(period)"), "period", tolerance=1e-6)
    if table.arm.nunique() == 2:
        people = visits.groupby("participant").agg(order=("arm", "sum"), total=("value", "sum"), n=("value", "size"))
        expected = stats.ttest_ind(*(group.total for _, group in people[people.n == 2].groupby("order"))).pvalue
    else:
        arms = {(visit.participant, visit.period): visit.arm for visit in visits.itertuples()}
        visits["before"] = [arms.get((visit.participant, visit.period - 1), "none") for visit in visits.itertuples()]
        expected = adding("C(before)", "C(period)")[1]
    same(ours["carry_over"]["p"], expected, "carry-over")


def main(binary, folder):
    for seed, (people, arms, crossover) in enumerate(DESIGNS):
        table = make_table(seed, people, arms, crossover)
        table.to_csv(folder / "table.csv", index=False)
        command = [binary, "compare", folder / "table.csv", "--out", folder, "--json"]
        results = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        wide = {measure: table.pivot(index="participant", columns="arm", values=measure) for measure in MEASURES}

        comparisons = results["comparisons"]
        assert len(comparisons) == len(MEASURES) * arms * (arms - 1) // 2
        for comparison in comparisons:
            check_comparison(comparison, wide[comparison["measure"]], crossover)
        for test in ["welch_p", "rank_sum_p"] + ["paired_t_p", "wilcoxon_p"] * crossover:
            corrected = multipletests([comparison[test] for comparison in comparisons], method="fdr_bh")[1]
            same([comparison["fdr"][test] for comparison in comparisons], corrected, "FDR")
        for arm in results["descriptives"]:
            values = wide[arm["measure"]][arm["arm"]].dropna()
            same(
                [arm["mean"], arm["sd"], arm["median"]], [values.mean(), values.std(), values.median()], "descriptives"
            )
            check_normality(arm["lilliefors"], values)
        for anova in results["anovas"]:
            check_anova(anova, wide[anova["measure"]], crossover)
        assert len(results["order_checks"]) == len(MEASURES) * crossover
        for order in results["order_checks"]:
            check_order(order, table)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
