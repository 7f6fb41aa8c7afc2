// The built-in `sir`.

neighborhood([[0, -1], [-1, 0], [0, 0], [1, 0], [0, 1]]);

field("p", 120, #{ min: 0 });
field("s", 1.0);
field("i", 0.0);
field("r", 0.0);

parameter("rec", 0.1937);
parameter("susc", 0.8713);
parameter("vir", 0.6129);

fn to_thousandths(share) { round(share * 1000.0) / 1000.0 }

fn compute(cell) {
    let load = 0.0;
    for neighbor in cell.neighbors { load += neighbor.i * neighbor.p * neighbor.weight; }
    let caught = cell.s * susc * if cell.p == 0 { 0.0 } else { min(vir * load / cell.p, 1.0) };
    let cured = cell.i * rec;
    cell.r = to_thousandths(cell.r + cured);
    cell.i = to_thousandths(cell.i + caught - cured);
    cell.s = 1.0 - cell.i - cell.r;
}
