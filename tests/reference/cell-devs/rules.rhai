// The test models of the Cell-DEVS cases:
//
//     cellspace run 03_life_wrapped/scenario.json --rules rules.rhai --until 59

field("v", 0);
parameter("delays", [1.0], "the output delay of each value, repeating");

fn delay(cell) { delays[cell.v % delays.len] }

fn weighted_sum(cell) {
    let sum = 0;
    for neighbor in cell.neighbors { sum += neighbor.weight.to_int() * neighbor.v; }
    sum
}

model("mix", "a linear congruence of the neighbourhood");
parameter("a", 1);
parameter("c", 0);
parameter("m", 2);

fn mix.compute(cell) { cell.v = (a * cell.v + c + weighted_sum(cell)) % m; }

model("life", "Life with weighted neighbours");
parameter("birth", [3, 3], "the least and the greatest sum");
parameter("survive", [2, 3], "the least and the greatest sum");

fn life.compute(cell) {
    let total = weighted_sum(cell);
    let is_born = cell.v == 0 && total in birth[0]..=birth[1];
    let survives = cell.v == 1 && total in survive[0]..=survive[1];
    cell.v = to_int(is_born || survives);
}

model("wave", "the best neighbour's value, less the weight of the way");
field("n", 0, "how often the value has risen");

fn wave.compute(cell) {
    let best = cell.v;
    for neighbor in cell.neighbors { best = max(best, neighbor.v - neighbor.weight.to_int()); }
    if best > cell.v {
        cell.v = best;
        cell.n += 1;
    }
}
