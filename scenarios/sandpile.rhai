// A sandpile, as multiPDEVS: a cell with four grains gives one to each neighbour. Grains fall off the edge.
//
//     cellspace run scenarios/sandpile.rhai
//     cellspace run scenarios/sandpile.rhai grains=100000 size=241 --out runs/big-pile

neighborhood("von_neumann");
field("grains", 0);

fn time_advance(cell) { if cell.grains >= 4 { 1.0 } else { NEVER } }

fn internal(cell) {
    cell.suggest(-4);
    for neighbor in cell.influencees { neighbor.suggest(1); }
}

fn react(cell, bag) {
    for suggestion in bag { cell.grains += suggestion.value; }
}

let size = argument("size", 81);
let pile = scenario(#{ space: #{ size: [size, size] }, record: #{ mode: "snapshots", every: 100 } });
pile.paint("grains", #{ value: argument("grains", 10000), cells: [size / 2, size / 2] });
let run = pile.run();
print(`${run.transitions} topplings until time ${run.time}; ${run.sum("grains")} grains are left`);
