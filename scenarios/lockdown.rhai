// An epidemic as Cell-DEVS, once left alone and once with a lockdown that starts when enough people are ill.
//
//     cellspace run scenarios/lockdown.rhai
//     cellspace run scenarios/lockdown.rhai threshold=0.02 days=90 --out runs/early-lockdown

neighborhood([[0, -1], [-1, 0], [0, 0], [1, 0], [0, 1]]);

field("s", 1.0, "susceptible share");
field("i", 0.0, "infected share");
field("r", 0.0, "recovered share");
field("contacts", 1.0, "as a share of the usual number");

parameter("infection", 0.12, "infections a day from each infected neighbour");
parameter("recovery", 0.15, "share of the infected that recovers in a day");

fn compute(cell) {
    let exposure = 0.0;
    for neighbor in cell.neighbors { exposure += neighbor.i * neighbor.weight; }
    let caught = cell.s * min(1.0, infection * cell.contacts * exposure);
    let cured = cell.i * recovery;
    cell.s -= caught;
    cell.i += caught - cured;
    cell.r += cured;
}

let threshold = argument("threshold", 0.05);
let days = argument("days", 60);

let country = scenario(#{ until: 300, space: #{ size: [40, 40] }, record: #{ mode: "snapshots", every: 5 } });
let towns = [[8, 10], [30, 14], [18, 32]];
country.paint("s", #{ value: 0.99, cells: towns });
country.paint("i", #{ value: 0.01, cells: towns });

let results = [];
for policy in ["none", "lockdown"] {
    let run = country.start(policy);
    let peak = 0.0;
    let began = ();
    while run.step() {
        peak = max(peak, run.mean("i"));
        if policy == "lockdown" && began == () && peak > threshold {
            began = run.time;
            run.set("contacts", 0.3);
        } else if began != () && run.time == began + days {
            run.set("contacts", 0.7);
        }
    }
    run.finish();
    results.push(#{ policy: policy, began: began, peak: peak, ever_ill: 1.0 - run.mean("s") });
    print(`${policy}: at most ${round(1000.0 * peak) / 10.0}% are ill at once`);
}
save_table("policies.csv", ["policy", "began", "peak", "ever_ill"], results);
