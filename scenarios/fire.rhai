// The built-in `fire`, as a multiPDEVS script. Every suggestion is a temperature:
// to itself a cell's next one, to a neighbour its present one.

model("fire", "semi-physical fire spread, as in the multiPDEVS paper");
neighborhood("von_neumann");

field("phase", ["inactive", "warming", "burning", "burned"]);
field("temperature", 0.0);
field("announced", 0.0, #{ about: "what it last told its neighbours", recorded: false });
field("age", 0, #{ about: "steps since ignition", recorded: false });
field("heard", per_neighbor(0.0), #{ about: "what each neighbour last told it", recorded: false });

input_field("heat", 0.0, "degrees added");
input_field("water", 0.0, "degrees taken away");
output_field("temperature", 0.0, "of a cell that has just ignited");

parameter("step", 0.01, "time between updates");
parameter("retention", 0.98689, "share of its own temperature that a cell keeps in a step");
parameter("conduction", 0.0031, "share of each neighbour's temperature that it gains");
parameter("source", 0.213, "degrees gained in every step");
parameter("combustion", 2.74, "degrees gained in a step on ignition");
parameter("decay", 0.19, "rate at which combustion dies down, for each time unit");
parameter("ambient", 300.0, "temperature of an undisturbed cell");
parameter("edge", 300.0, "temperature counted for a missing neighbour");
parameter("ignite", 573.0, "a warming cell ignites above this");
parameter("extinct", 333.0, "a burning cell goes out below this");
parameter("threshold", 1.0, "a cell tells its neighbours when its temperature has moved further than this");

fn background(cell) { cell.temperature = ambient; }

fn init(cell) {
    cell.announced = ambient;
    for k in 0..cell.heard.len { cell.heard[k] = edge; }
    for neighbor in cell.neighbors {
        cell.heard[neighbor.index] = if neighbor.is_boundary { neighbor.temperature } else { ambient };
    }
    if cell.phase == "inactive" && cell.temperature > ignite { cell.phase = "burning"; }
    if cell.phase == "inactive" && cell.temperature > ambient { cell.phase = "warming"; }
}

fn time_advance(cell) {
    if cell.phase == "inactive" || cell.phase == "burned" { return NEVER; }
    // Input or an edit between two steps must not shift the next one.
    if cell.is_pending { cell.remaining } else { step }
}

fn announces(cell) { abs(cell.temperature - cell.announced) > threshold }

fn next_temperature(cell) {
    let around = 0.0;
    for heard in cell.heard { around += heard; }
    let temperature = retention * cell.temperature + conduction * around;
    if cell.phase == "burning" { temperature += combustion * exp(-decay * ((cell.age + 1.0) * step)); }
    temperature + source
}

fn internal(cell) {
    if announces(cell) { cell.influencees.suggest(cell.temperature); }
    cell.suggest(next_temperature(cell));
}

fn react(cell, bag) {
    if cell.phase == "inactive" { cell.phase = "warming"; }
    for suggestion in bag {
        if suggestion.is_own {
            adopt(cell, suggestion.value);
        } else {
            cell.heard[suggestion.index] = suggestion.value;
        }
    }
}

fn adopt(cell, temperature) {
    if cell.is_imminent {
        if announces(cell) { cell.announced = cell.temperature; }
        cell.age += 1;
    }
    cell.temperature = temperature;
    switch cell.phase {
        "warming" if temperature > ignite => { cell.phase = "burning"; cell.age = 0; }
        "burning" if temperature < extinct => { cell.phase = "burned"; }
    }
}

fn takes_input(cell) { cell.phase != "burned" }

fn disturbed(temperature, inputs) {
    for input in inputs { temperature = max(temperature + input.heat - input.water, min(temperature, ambient)); }
    temperature
}

// A cell that is put out takes no further step, so it must tell its neighbours now that it has cooled.
fn settle_at(temperature, cell) {
    if cell.phase == "burning" && temperature < extinct { cell.influencees.suggest(temperature); }
    cell.suggest(temperature);
}

fn external(cell, inputs) {
    let temperature = disturbed(cell.temperature, inputs);
    if temperature != cell.temperature { settle_at(temperature, cell); }
}

fn confluent(cell, inputs) {
    internal(cell);
    settle_at(disturbed(next_temperature(cell), inputs), cell);
}

fn output(cell) {
    if cell.phase == "burning" && cell.age == 0 { cell.emit(cell.temperature); }
}
