// Heat as multiPDEVS: each cell tells its temperature to its influencees.

field("temperature", 0.0);
parameter("rate", 0.1);

fn time_advance(cell) { 1.0 }

fn internal(cell) { cell.influencees.suggest(cell.temperature); }

fn react(cell, bag) {
    let gained = 0.0;
    for other in bag { gained += other.value - cell.temperature; }
    cell.temperature += rate * gained;
}
