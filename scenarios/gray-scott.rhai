// Gray and Scott's reaction and diffusion, as a synchronous rule. gray-scott.toml runs it.

neighborhood("von_neumann");
boundary("wrapped");

field("u", 1.0, "the substance that is fed in");
field("v", 0.0, "the substance that lives on it");

parameter("feed", 0.037);
parameter("kill", 0.06);
parameter("spread_u", 0.16);
parameter("spread_v", 0.08);

fn next(cell) {
    let u_inflow = 0.0;
    let v_inflow = 0.0;
    for neighbor in cell.neighbors {
        u_inflow += neighbor.u - cell.u;
        v_inflow += neighbor.v - cell.v;
    }
    let reaction = cell.u * cell.v ** 2;
    cell.u += spread_u * u_inflow - reaction + feed * (1.0 - cell.u);
    cell.v += spread_v * v_inflow + reaction - (feed + kill) * cell.v;
}
