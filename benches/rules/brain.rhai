// Brian's brain: a category, with open edges.

field("phase", ["ready", "firing", "resting"]);

fn next(cell) {
    let firing = 0;
    for neighbor in cell.neighbors { if neighbor.phase == "firing" { firing += 1; } }
    switch cell.phase {
        "ready" if firing == 2 => "firing",
        "firing" => "resting",
        _ => "ready",
    }
}
