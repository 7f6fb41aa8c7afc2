// An atomic that answers each report of a burning cell with water on that cell, after a delay.
//
//     cellspace run scenarios/fire-crew.toml --set 'components.crew={ script = "crew.rhai" }'

parameter("delay", 2.0);
parameter("water", 1000.0);

input_port("in");
output_port("out", #{ x: 0, y: 0, heat: 0.0, water: 0.0 });
state("calls", []);

fn time_advance() { if this.calls.is_empty() { NEVER } else { max(0.0, this.calls[0].time + delay - time()) } }

fn output() {
    for cell in this.calls[0].cells { send("out", #{ x: cell.x, y: cell.y, water: water }); }
}

fn internal() { this.calls.shift(); }

fn external(inputs) {
    if !this.calls.is_empty() { keep_schedule(); }
    this.calls.push(#{ time: time(), cells: inputs.in });
}
