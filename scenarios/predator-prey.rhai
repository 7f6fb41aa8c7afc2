// Foxes eat rabbits, and rabbits eat grass that grows back. Moving costs energy, and a parent gives half to its child.

neighborhood("von_neumann");
boundary("wrapped");
agent_field("animal", ["none", "rabbit", "fox"]);
agent_field("energy", 0);
field("grass", true);

parameter("regrowth", 0.06, "the chance that a bare cell grows grass in a step");
parameter("meal", #{ rabbit: 5, fox: 10 }, "the energy that each kind gets from one meal");
parameter("fertile", #{ rabbit: 16, fox: 30 }, "the energy at which each kind breeds");

fn next(cell) { cell.grass = cell.grass || chance(regrowth); }

fn act(cell) {
    let is_fox = cell.animal == "fox";
    let free = cell.neighbors.pick(|n| n.is_free);
    let half = cell.energy / 2;
    if cell.energy >= if is_fox { fertile.fox } else { fertile.rabbit } {
        if cell.breed_into(free, #{ energy: half }) { cell.energy -= half; }
    } else if is_fox && cell.replace(cell.neighbors.pick(|n| n.animal == "rabbit")) {
        cell.energy += meal.fox;
    } else if !is_fox && cell.grass {
        cell.grass = false;
        cell.energy += meal.rabbit;
    } else {
        cell.move_to(free);
    }
    cell.energy -= 1;
    if cell.energy <= 0 { cell.animal = "none"; }
}
