// Chan's Lenia: 120 weighted neighbours, and `exp`.

neighborhood("moore", 5);
boundary("wrapped");
field("mass", 0.0);

fn bell(x, center, width) { exp(-0.5 * ((x - center) / width) ** 2) }

fn next(cell) {
    let sensed = 0.0;
    let total = 0.0;
    for neighbor in cell.neighbors {
        let weight = bell(hypot(neighbor.dx, neighbor.dy), 3.0, 1.0);
        sensed += weight * neighbor.mass;
        total += weight;
    }
    clamp(cell.mass + 0.1 * (2.0 * bell(sensed / total, 0.3, 0.1) - 1.0), 0.0, 1.0)
}
