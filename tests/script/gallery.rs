//! The gallery's models of agents and of an epidemic, against what theory says of them.

use crate::support::with_copies;

/// The numbers that `study` prints about `s`, a shipped scenario. It must give no warning.
fn findings(name: &str, study: &str) -> Vec<f64> {
    let scratch = with_copies(&["scenarios"]);
    scratch.write("study.rhai", &format!("let s = load(\"{name}.toml\");\n{study}"));
    let ended = scratch.succeeds("run study.rhai");
    assert!(!ended.stderr.contains("warning"), "{}", ended.stderr);
    ended.stdout.lines().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn schellings_households_all_become_content_and_far_more_sorted_than_they_ask() {
    let study = r#"
        s.set("space.size", [30, 30]); s.set("initial.group.0.count", 400); s.set("initial.group.1.count", 400);
        for group in s.trial().complete().values("group") { print(["none", "red", "blue"].index_of(group)); }"#;
    let groups = findings("schelling", study);
    assert_eq!([1.0, 2.0].map(|group| groups.iter().filter(|&&found| found == group).count()), [400, 400]);
    let (mut alike, mut pairs) = (0, 0);
    for cell in (0..900).filter(|&cell| groups[cell] != 0.0) {
        let at = |near: usize| groups[(cell / 30 + near / 3 + 29) % 30 * 30 + (cell + near % 3 + 29) % 30];
        let around: Vec<f64> = [0, 1, 2, 3, 5, 6, 7, 8].map(at).into_iter().filter(|&group| group != 0.0).collect();
        let same = around.iter().filter(|&&group| group == groups[cell]).count();
        assert!(2 * same >= around.len(), "the household in cell {cell} is not content");
        (alike, pairs) = (alike + same, pairs + around.len());
    }
    assert!(alike as f64 > 0.8 * pairs as f64, "{alike} of {pairs}");
}

#[test]
fn every_unit_of_the_animals_energy_is_accounted_for() {
    // Without regrowth each meal of grass shows, and a rabbit that is gone was eaten, since none can starve so soon.
    let study = r#"
        s.set("space.size", [24, 24]); s.set("initial.animal.0.count", 300); s.set("initial.animal.1.count", 150);
        s.set("model.regrowth", 0.0); s.set("initial.energy", 7);
        let run = s.trial();
        for time in 0..2 {
            run.run_to(time);
            for total in [run.count("animal", "rabbit"), run.count("animal", "fox"), run.sum("energy")] { print(total); }
            print(run.count("grass", true));
        }"#;
    let [rabbits, foxes, energy, grass, rabbits_left, foxes_left, energy_left, grass_left] =
        findings("predator-prey", study)[..]
    else {
        panic!()
    };
    let (eaten, grazed) = (rabbits - rabbits_left, grass - grass_left);
    assert!(eaten > 70.0 && foxes_left == foxes && grazed == rabbits_left);
    assert_eq!(energy_left, energy + (10.0 - 7.0) * eaten + 5.0 * grazed - rabbits_left - foxes_left);
}

#[test]
fn foxes_peak_after_rabbits_and_both_live_on() {
    let study = r#"
        s.set("space.size", [30, 30]); s.set("initial.animal.0.count", 90); s.set("initial.animal.1.count", 10);
        let run = s.trial();
        for time in 0..40 { run.run_to(2 * time); print(run.count("animal", "rabbit")); print(run.count("animal", "fox")); }"#;
    let counts = findings("predator-prey", study);
    let peak = |kind: usize| (0..40).max_by_key(|time| counts[2 * time + kind] as u64).unwrap();
    assert!(0 < peak(0) && peak(0) < peak(1) && peak(1) < 39 && counts.iter().all(|&count| count > 0.0), "{counts:?}");
}

#[test]
fn a_crowded_door_lets_one_person_out_in_every_two_steps() {
    // The door is entered in one step and left in the next, and only then do the others see it free.
    let study = r#"
        s.set("space.size", [9, 7]);
        let room = #{ from: [1, 1], to: [7, 5] };
        s.set("initial.floor", ["wall", #{ value: "open", box: room }, #{ value: "exit", cells: [8, 3] }]);
        s.set("initial.person", #{ value: true, box: room });
        let run = s.trial();
        for time in 0..50 { run.run_to(time); print(run.count("person", true)); }
        print(run.complete().time);"#;
    let inside = findings("evacuation", study);
    assert_eq!(inside[..50], (0..50).map(|time| f64::from(35 - time / 2)).collect::<Vec<_>>());
    assert!((70.0..75.0).contains(&inside[50]), "the last one left at {}", inside[50]);
}

#[test]
fn an_epidemic_reaches_the_size_that_the_final_size_equation_gives() {
    let study = r#"
        for rate in [0.1, 0.5, 1.0] {
            s.set("model.infection", rate);
            s.set("space.size", 5000);
            let run = s.trial().complete();
            print(run.count("health", "recovered") / 5000.0);
        }"#;
    for (rate, size) in [0.1, 0.5, 1.0].into_iter().zip(findings("epidemic", study)) {
        // A contact passes it on if infection comes before recovery. The first cases are 20 in 5,000.
        let reproduction = 6.0 * rate / (rate + 1.0);
        let expected = (0..200).fold(1.0, |size, _| 1.0 - 0.996 * f64::exp(-reproduction * size));
        assert!((size - expected).abs() < 0.03, "{size} at the rate {rate}, and not {expected}");
    }
}
