//! Puts the custom steps in order: by priority, and each after those whose files it needs.

use bid_core::graph::paths;
use rustc_hash::FxHashSet;

use super::plan::{COMPILE_PRIORITY, File, LIBRARY_PRIORITY, Plan};
use crate::ecos::error::{Result, error_at};

pub fn arrange(plan: &mut Plan) -> Result<()> {
    let needs = connect(plan);
    let mut order = Vec::new();
    let mut is_placed = vec![false; needs.len()];
    while order.len() < needs.len() {
        let waiting = || (0..needs.len()).filter(|step| !is_placed[*step]);
        let Some(next) =
            waiting().find(|step| needs[*step].iter().all(|needed| is_placed[*needed]))
        else {
            let step = &plan.steps[waiting().next().unwrap_or_default()];
            let message = format!(
                "the prerequisites of {} lead round in a circle",
                step.target.display()
            );
            return Err(error_at(&step.origin.place(), message));
        };
        is_placed[next] = true;
        order.push(next);
    }

    // A step that an earlier one needs moves up. One that cannot holds back those that need it.
    for step in order.iter().rev() {
        let latest = plan.steps[*step].priority - u32::from(plan.steps[*step].is_compile());
        needs[*step].iter().for_each(|needed| {
            plan.steps[*needed].priority = plan.steps[*needed].priority.min(latest)
        });
    }
    for step in &order {
        let after = needs[*step]
            .iter()
            .map(|needed| plan.steps[*needed].priority);
        plan.steps[*step].priority = after
            .chain([plan.steps[*step].priority, earliest(plan, *step)])
            .max()
            .unwrap_or_default();
    }
    let mut steps: Vec<_> = std::mem::take(&mut plan.steps)
        .into_iter()
        .map(Some)
        .collect();
    plan.steps = order
        .into_iter()
        .filter_map(|step| steps[step].take())
        .collect();
    plan.steps.sort_by_key(|step| step.priority);
    Ok(())
}

/// Marks the prerequisites that the build makes, and gives for each step the steps that it needs.
fn connect(plan: &mut Plan) -> Vec<Vec<usize>> {
    let products: FxHashSet<File> = plan.products().into_iter().collect();
    let outputs: Vec<_> = plan
        .steps
        .iter()
        .map(|step| (step.output.clone(), step.member.clone()))
        .collect();
    let mut needs = Vec::new();
    for step in &mut plan.steps {
        let package = &plan.packages[step.package];
        let mut needed = Vec::new();
        for prerequisite in &mut step.prerequisites {
            // CDL knows the object of `compile plugh.c` as `plugh.o`.
            let compile = package.compiles.iter().find(|compile| {
                compile
                    .source
                    .with_extension("o")
                    .ends_with(&prerequisite.name)
            });
            if let Some(compile) = compile
                .filter(|_| !products.contains(&File::new(package.dir.join(&prerequisite.name))))
            {
                prerequisite.name = compile.object.clone();
            }
            let file = File::new(paths::absolute(&package.dir, &prerequisite.name));
            prerequisite.is_planned = products.contains(&file);
            needed.extend(
                outputs
                    .iter()
                    .position(|(output, member)| *output == file || member.as_ref() == Some(&file)),
            );
        }
        let mut compiles = package
            .compiles
            .iter()
            .filter(|compile| compile.is_generated);
        if compiles.any(|compile| paths::absolute(&package.dir, &compile.source) == *step.output) {
            step.priority = step.priority.min(COMPILE_PRIORITY - 1);
        }
        if step.member.is_some() {
            step.priority = step.priority.min(LIBRARY_PRIORITY - 1);
        }
        needs.push(needed);
    }
    needs
}

/// The first priority at which the objects and libraries that a step names are there.
fn earliest(plan: &Plan, step: usize) -> u32 {
    let step = &plan.steps[step];
    let priorities = step.prerequisites.iter().map(|prerequisite| {
        let package = &plan.packages[step.package];
        let file = paths::absolute(&package.dir, &prerequisite.name);
        if plan.libraries.iter().any(|library| *library.file == file) {
            LIBRARY_PRIORITY
        } else if package
            .compiles
            .iter()
            .any(|compile| package.dir.join(&compile.object) == file)
        {
            COMPILE_PRIORITY + 1
        } else {
            0
        }
    });
    priorities.max().unwrap_or_default()
}
