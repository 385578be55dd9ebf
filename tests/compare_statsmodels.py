"""Checks the ANCOVA and the mixed model of `afferent compare` against statsmodels, on seeded tables with missing visits.

Usage: compare_statsmodels.py BINARY FOLDER
"""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.formula.api import mixedlm, ols

# People, arms, strata, and the share who lack their baseline.
DESIGNS = [(14, 2, 0, 0), (24, 2, 1, 0), (30, 2, 2, 0.1), (60, 3, 2, 0), (200, 2, 1, 0.05), (45, 4, 1, 0)]
VISITS = {"interim": "interim: fma", "end": "fma", "follow-up": "follow-up: fma"}


def make_table(seed, people, arms, strata, no_baseline):
    random = np.random.default_rng(seed)
    table = pd.DataFrame({"participant": [f"p{n}" for n in range(people)], "arm": np.arange(people) % arms})
    level = random.normal(30, 10, people)
    response = random.normal(0, 3, people) + 2 * table.arm
    for stratum in range(strata):
        table[f"stratum: s{stratum}"] = random.integers(0, 2 + stratum, people)
        response += 2 * table[f"stratum: s{stratum}"]
    table["baseline: fma"] = np.where(random.random(people) < no_baseline, np.nan, level.round())
    for visit in ["end", "follow-up", "interim"][: 2 + seed % 2]:
        values = (level + response + random.normal(0, 3, people)).round()
        table[VISITS[visit]] = np.where(random.random(people) < 0.15, np.nan, values)
    return table.assign(arm="arm" + table.arm.astype(str))


def main(binary, folder):
    worst = {"ANCOVA": 0.0, "mixed model": 0.0}
    for seed, design in enumerate(DESIGNS):
        table = make_table(seed, *design)
        table.to_csv(folder / "table.csv", index=False)
        command = [binary, "compare", folder / "table.csv", "--out", folder, "--json"]
        results = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        table["baseline"] = table["baseline: fma"]
        strata = "".join(f" + C(Q('{name}'))" for name in table if name.startswith("stratum"))

        assert results["primary"] == "fma" and all("baseline" not in it["measure"] for it in results["comparisons"])
        for ours in results["comparisons"]:
            first, second = ours["arms"]
            arm = f"C(arm, Treatment('{second}'))"
            fit, term = ols(f"Q('{ours['measure']}') ~ {arm} + baseline{strata}", table).fit(), f"{arm}[T.{first}]"
            found = [ours["adjusted_difference"], *ours["adjusted_interval"].values(), ours["ancova_p"]]
            expected = [fit.params[term], *fit.conf_int().loc[term], fit.pvalues[term]]
            worst["ANCOVA"] = max(worst["ANCOVA"], np.abs(np.subtract(sorted(found), sorted(expected))).max())

        (ours,) = results["mixed_models"]
        visits = [table.assign(visit=visit, value=table[key]) for visit, key in VISITS.items() if key in table]
        long = pd.concat(visits, ignore_index=True).dropna(subset="value")
        long = long.assign(cell=long.arm + long.visit, lacking=long.baseline.isna(), baseline=long.baseline.fillna(0))
        formula = f"value ~ 0 + cell + baseline{strata}" + " + lacking" * bool(long.lacking.any())
        with warnings.catch_warnings(action="ignore"):
            fit = mixedlm(formula, long, groups="participant").fit(method="powell", xtol=1e-10, ftol=1e-14)
        assert ours["participants"] == long.participant.nunique()
        assert len(ours["effects"]) == len(results["comparisons"])
        # statsmodels takes its errors from a Hessian that includes the variances. Ours are those of GLS, as in R's nlme.
        is_same = long.participant.to_numpy()[:, None] == long.participant.to_numpy()
        variance = fit.scale * np.eye(len(long)) + fit.cov_re.iloc[0, 0] * is_same
        covariance = np.linalg.inv(fit.model.exog.T @ np.linalg.solve(variance, fit.model.exog))
        for effect in ours["effects"]:
            first, second = (f"cell[{arm}{effect['visit']}]" for arm in effect["arms"])
            error = abs(effect["difference"] - fit.params[first] + fit.params[second])
            worst["mixed model"] = max(worst["mixed model"], error)
            weights = [(name == first) - (name == second) for name in fit.fe_params.index]
            np.testing.assert_allclose(effect["standard_error"], np.sqrt(weights @ covariance @ weights), atol=1e-3)
        spreads = [ours["sd_between_participants"], ours["sd_within_participants"]]
        np.testing.assert_allclose(spreads, np.sqrt([fit.cov_re.iloc[0, 0], fit.scale]), atol=1e-3)
    print(worst)
    assert worst["ANCOVA"] < 1e-6 and worst["mixed model"] < 1e-3, worst


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
