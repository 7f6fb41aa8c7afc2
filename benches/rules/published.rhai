// Conway's Life as Cell-DEVS: an integer without limits, in a cell that hears itself.

neighborhood([[-1, -1], [0, -1], [1, -1], [-1, 0], [0, 0], [1, 0], [-1, 1], [0, 1], [1, 1]]);
boundary("wrapped");
field("alive", 0);

fn compute(cell) {
    let all = 0;
    for neighbor in cell.neighbors { all += neighbor.alive; }
    cell.alive = if all == 3 || (all == 4 && cell.alive == 1) { 1 } else { 0 };
}
