// Lattice Boltzmann flow with nine velocities: an array of floats.

const DX = [0, 1, 0, -1, 0, 1, -1, -1, 1];
const DY = [0, 0, 1, 0, -1, 1, 1, -1, -1];
const SHARE = [4.0 / 9, 1.0 / 9, 1.0 / 9, 1.0 / 9, 1.0 / 9, 1.0 / 36, 1.0 / 36, 1.0 / 36, 1.0 / 36];

boundary("wrapped");
field("f", SHARE);

fn next(cell) {
    for k in 1..9 { cell.f[k] = cell.neighbor(-DX[k], -DY[k]).f[k]; }
    let f = cell.f;
    let density = 0.0;
    for part in f { density += part; }
    let u = (f[1] - f[3] + f[5] - f[6] - f[7] + f[8]) / density;
    let v = (f[2] - f[4] + f[5] + f[6] - f[7] - f[8]) / density;
    let still = 1.0 - 1.5 * (u * u + v * v);
    for k in 0..9 {
        let along = DX[k] * u + DY[k] * v;
        cell.f[k] += 0.8 * (SHARE[k] * density * (still + along * (3.0 + 4.5 * along)) - f[k]);
    }
}
