//! The manual's table of recipes is the code's.

use super::*;
use crate::manual::table;
use crate::model::neighbourhood::MOST_ROWS;
use crate::problem::subset::SEARCH_TRIALS;

const RECIPES: [Recipe; 9] =
    [GLOBAL, RESTART, FIDELITY, AVERAGE, ZOOM, TRUST_REGION, DESCENT, NOISY_REGION, NOISY_DESCENT];

/// A recipe's row in the manual.
fn cells(recipe: &Recipe) -> Vec<String> {
    let rows = match recipe.rows {
        Rows::Spread => "Spread".into(),
        Rows::SpreadValues => format!("Spread, values alone past {SEARCH_TRIALS} rows"),
        Rows::Quadratic => "Nearest, for a quadratic".into(),
        Rows::ForEachAxis(each) => format!("Nearest {each}d"),
        Rows::Rotated => format!("Nearest, up to {MOST_ROWS} rotated rows"),
        Rows::Gradients(most) => format!("Nearest 2d + 5, up to {most}"),
    };
    let name = |family: &Family| match family {
        Matern52 => "Matérn 5/2",
        SquaredExponential => "SE",
        RationalQuadratic => "RQ",
        other => panic!("{other:?} is in no recipe"),
    };
    let mut kernels = recipe.kernels.iter().map(name).collect::<Vec<_>>().join(" or ");
    if recipe.metric == Metric::Isotropic {
        kernels.push_str(", isotropic");
    }
    let warps = match recipe.warps {
        Warps::None => "None",
        Warps::HeavyTail => "For a very heavy tail",
        Warps::Objective => "Any",
        Warps::AndLog => "Any, or the log",
    };
    let nugget = match recipe.nugget {
        Nugget::Always => "Learned, even if exact",
        Nugget::Learned => "Learned unless declared exact",
        Nugget::NoneIfExact => "None if known exact",
        Nugget::None => "None",
    };
    let priors = match (recipe.priors.name, recipe.exact_priors.name) {
        _ if recipe.effort == Effort::Grid => "none".into(),
        (noisy, exact) if noisy == exact => noisy.into(),
        (noisy, exact) => format!("{noisy}; {exact} without noise"),
    };
    let effort = match recipe.effort {
        Effort::Ascent { iterations, .. } => format!("{iterations} iterations"),
        Effort::Grid => "A grid".into(),
    };
    let surprises = if recipe.seeks_surprises { "Yes" } else { "No" };
    let jitter = format!("{:e}", recipe.jitter);
    let name = format!("`{}`", recipe.name);
    vec![name, rows, kernels, warps.into(), nugget.into(), priors, effort, jitter, surprises.into()]
}

#[test]
fn the_manual_shows_the_recipes_row_for_row() {
    assert_eq!(include_str!("../recipe.rs").matches(": Recipe =").count(), RECIPES.len());
    assert_eq!(table("| Recipe |"), RECIPES.iter().map(cells).collect::<Vec<_>>());
}
