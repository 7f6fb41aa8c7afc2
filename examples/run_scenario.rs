//! Runs a scenario file to Parquet: `cargo run --release --example run_scenario`.

fn main() -> cellspace::Result<()> {
    let mut scenario = cellspace::Scenario::load("scenarios/wildfire.toml")?;
    scenario.set("model.wind_speed", 6)?;
    scenario.options.overwrite = true;
    let summary = scenario.run("runs/wildfire")?;
    println!("{summary}");
    Ok(())
}
