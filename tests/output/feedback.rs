//! Phases, `init`, globals and changes of model, for models written in Rust.

use cellspace::{
    Bag, Blueprint, Cell, CellDevs, Configurations, Definition, Delay, Field, Grid, Model, NEVER, Resolution, Rule,
    Scenario, Site, Space, SpaceBuilder, Suggestions, View,
};

/// In every style a cell starts at 1 and grows to this level, by one in each unit of time.
struct GrowTo(f64);

impl Rule for GrowTo {
    type State = f64;

    fn next(&self, cell: &View<'_, f64>) -> f64 {
        if cell.phase() == 0 { cell.state() + 2.0 } else { (cell.state() - 1.0).min(self.0) }
    }

    fn phases(&self) -> usize {
        2
    }

    fn init(&self, state: &mut f64, _: &Cell<'_, f64>) {
        *state += 1.0;
    }

    fn fields(&self) -> Vec<Field<f64>> {
        vec![Field::float("height", |state| *state, |state, height| *state = height)]
    }
}

impl CellDevs for GrowTo {
    type State = f64;

    fn compute(&self, cell: &Cell<'_, f64>) -> f64 {
        (cell.state() + 1.0).min(self.0)
    }

    fn delay(&self, _: &f64, _: &Site<'_>) -> f64 {
        1.0
    }

    fn init(&self, state: &mut f64, _: &Cell<'_, f64>) {
        *state += 1.0;
    }
}

impl Model for GrowTo {
    type State = f64;
    type Suggestion = ();
    type Input = ();
    type Output = ();

    fn time_advance(&self, cell: &Cell<'_, f64>) -> f64 {
        if *cell.state() < self.0 { 1.0 } else { NEVER }
    }

    fn internal(&self, _: &Cell<'_, f64>, suggest: &mut Suggestions<'_, ()>) {
        suggest.to_self(());
    }

    fn react(&self, state: &mut f64, _: &Site<'_>, _: Bag<'_, ()>) {
        *state += 1.0;
    }

    fn init(&self, state: &mut f64, _: &Cell<'_, f64>) {
        *state += 1.0;
    }
}

#[test]
fn a_resting_space_goes_on_with_another_model() {
    fn heights<O: cellspace::Data>(mut space: Space<f64, (), O>, raise: impl Fn(&mut Space<f64, (), O>)) -> [f64; 3] {
        [0.0, 10.0, 20.0].map(|time| {
            space.run_until(Resolution::default().time(time).unwrap()).unwrap();
            let height = space.state(space.topology().cell_at([1, 1, 0]).unwrap()).unwrap();
            if time == 10.0 {
                raise(&mut space);
            }
            height
        })
    }
    let (grid, cell_devs) =
        (|| Grid::builder(&[3, 3]).build().unwrap(), |level| Configurations::new(GrowTo(level), Delay::Inertial));
    let rule = SpaceBuilder::rule(GrowTo(3.0), grid()).build().unwrap();
    assert_eq!(heights(rule, |space| space.set_rule(GrowTo(7.0)).unwrap()), [1.0, 3.0, 7.0]);
    let model = SpaceBuilder::model(GrowTo(3.0), grid()).build().unwrap();
    assert_eq!(heights(model, |space| space.set_model(GrowTo(7.0)).unwrap()), [1.0, 3.0, 7.0]);
    // A Cell-DEVS cell computes once at time 0.
    let cells = SpaceBuilder::cell_devs(cell_devs(3.0), grid()).build().unwrap();
    assert_eq!(heights(cells, |space| space.set_cell_devs(cell_devs(7.0)).unwrap()), [2.0, 3.0, 7.0]);
}

#[test]
fn after_step_raises_a_global_and_stops_the_run() {
    let growth = Definition::new("growth", "", |setup| {
        Ok(Blueprint::rule(GrowTo(setup.get("level")?)).after_step(4.0, |space| {
            assert_eq!(space.sum("height")?, space.max("height")? * space.cell_count() as f64);
            let level = space.get("level")?;
            if space.min("height")? == level {
                space.set("level", 2.0 * level)?;
            }
            if space.mean("height")? > 5.0 {
                space.stop();
            }
            Ok(())
        }))
    });
    let mut scenario = Scenario::parse("until = 100\nmodel.name = 'growth'\nspace.size = [5, 2]").unwrap();
    scenario.options.models.push(growth.global("level", 2.0, ""));
    let summary = scenario.trial().unwrap().complete().unwrap();
    assert_eq!(
        (summary.time(), summary.aggregate("height_max"), summary.aggregate("level")),
        (12.0, Some(8.0), Some(16.0))
    );
}
