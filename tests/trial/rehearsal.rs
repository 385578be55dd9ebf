//! The built-in trials, and any other, on simulated patients with simulated scores.

use crate::common::{json, refusal};
use crate::site::{SESSION_SCORES, Site, assert_has};

#[test]
fn the_built_in_trial_is_rehearsed_with_strata_and_dropouts_and_finds_its_difference() {
    let site = Site::with(SESSION_SCORES);
    let simulate =
        "study simulate grasp-fes-trial --participants 24 --sessions 1 --trials 4 --difference 12 --dropout 0.2";
    assert!(json(&mut site.command(simulate))["withdrawals"].as_u64() > Some(0));
    json(&mut site.command("study unblind grasp-fes-trial --yes"));
    let (results, report) = site.compare();
    let primary = &results["comparisons"][0];
    let [low, high] = ["low", "high"].map(|end| primary["adjusted_interval"][end].as_f64().unwrap());
    assert!(0.0 < low && (low..high).contains(&12.0), "{primary}");
    assert_eq!(
        (&results["flow"]["randomised"], &results["per_protocol"][0]["measure"]),
        (&24.into(), &primary["measure"])
    );
    let parts = ["simulated clinical scores", "Flow of participants", "severity: under 29", "severity: 29 or more"];
    assert_has(&report, &parts);
    assert_has(&report, &["ANCOVA, per protocol", "Mixed model of", "blocks of 4 and 6"]);

    let again = json(&mut site.command("compare out/scores.csv --out again"));
    assert_eq!(again["arms"], results["arms"]);
    for place in
        ["/comparisons/0/ancova_p", "/per_protocol/1/adjusted_difference", "/mixed_models/0/effects/1/difference"]
    {
        let [first, second] = [&results, &again].map(|it| it.pointer(place).unwrap().as_f64().unwrap());
        assert!((first - second).abs() < 1e-6, "{place}");
    }
}

#[test]
fn the_sham_trial_is_rehearsed_with_a_pilot() {
    let site = Site::with(SESSION_SCORES);
    json(&mut site.command("study simulate grasp-sham-trial --participants 6 --sessions 1 --trials 40 --dropout 0"));
    json(&mut site.command("study unblind grasp-sham-trial"));
    let (results, _) = site.compare();
    assert!(
        results["dose"][1]["arm"] == "sham" && results["dose"][1]["trains"].as_u64() > Some(0),
        "{}",
        results["dose"]
    );
}

#[test]
fn a_clinical_primary_is_simulated_and_few_participants_give_no_impossible_interval() {
    let site = Site::with(SESSION_SCORES);
    json(&mut site.command("study simulate rct.ron --participants 4 --dropout 0"));
    let (results, report) = site.compare();
    assert_eq!(
        (&results["comparisons"][0]["measure"], &results["comparisons"][0]["n"][1]),
        (&"clinical: FMA".into(), &2.into())
    );
    assert_has(&report, &["Cut at the end of the measure", "The dashed line is chance"]);
    let row = report.lines().find(|row| row.starts_with("<tr><td>AUC</td><td>FES+VR")).unwrap();
    assert_has(row, &["to 1.00*"]);
}

#[test]
fn the_size_of_a_trial_follows_from_its_difference_and_power() {
    let site = Site::with(SESSION_SCORES);
    let size = |more: &str| site.command(&format!("study size --difference 5 --sd 10{more}"));
    let [plain, adjusted] = ["", " --correlation 0.8 --dropout 0.2"].map(|more| json(&mut size(more)));
    assert_eq!([&plain["participants"], &adjusted["participants"]], [130, 62]);
    assert_has(refusal(&mut size(" --power 80")), &["such as 0.8"]);
}
