// Heat as Cell-DEVS.

field("temperature", 0.0);
parameter("rate", 0.1);

fn compute(cell) {
    let gained = 0.0;
    for neighbor in cell.neighbors { gained += neighbor.temperature - cell.temperature; }
    cell.temperature += rate * gained;
}
