//! One drawn study: its definition, how it is run, and which points it allows.

use slopewise::optimizers::Stream;
use slopewise::{Error, Goal, Noise, Objective, Params, Range, Space, Study, StudyBuilder};

use super::features::FEATURES;
use super::random::{one_of, stream_for};
use super::rules::Rule;
use super::truth::COST;
use super::variable::{Variable, has, only};

/// How many random points are tested in the search for allowed ones.
const CANDIDATES: usize = 100;
/// Enough trials to leave the first design, and to reach the local steps.
const TRIALS: usize = 18;

/// An objective, whose value is a [height](Case::height) times a sign and the case's scale.
pub(super) struct Sought {
    pub(super) name: String,
    /// 1 if the objective is minimized, and −1 if it is maximized.
    pub(super) sign: f64,
    /// The height to match, if that is the goal.
    pub(super) matched: Option<f64>,
}

/// A call on the study's builder that no property needs to know of.
type Setting = Box<dyn Fn(StudyBuilder) -> StudyBuilder>;

pub(super) struct Case {
    pub(super) seed: u64,
    pub(super) parameters: Vec<Variable>,
    /// The conditions of the environment, and the fidelity.
    pub(super) context: Vec<Variable>,
    pub(super) rules: Vec<Rule>,
    pub(super) pool: Option<Vec<Params>>,
    pub(super) objectives: Vec<Sought>,
    /// The size of every outcome, in the study's units.
    pub(super) scale: f64,
    /// Whether the objectives are declared to lie between 0 and the scale.
    pub(super) has_limits: bool,
    /// The greatest height of the constraint that is feasible.
    pub(super) max_cost: Option<f64>,
    /// The greatest height of the risk at which an evaluation succeeds.
    pub(super) max_risk: Option<f64>,
    /// The standard deviation of the true noise, as a share of the scale.
    pub(super) noise: f64,
    /// What the study is told of the noise.
    pub(super) declared_noise: Noise,
    pub(super) trials: usize,
    pub(super) batch_size: usize,
    /// How many trials are left pending at each ask.
    pub(super) pending: usize,
    /// Whether some asks and answers hold settings fixed.
    pub(super) fixes: bool,
    /// The cost that a loop may spend after the trials above.
    pub(super) further_cost: Option<f64>,
    settings: Vec<Setting>,
}

impl Case {
    /// A plain study of exact values, with the named features added in the order of their table.
    pub(super) fn new(seed: u64, features: &[&str]) -> Self {
        let stream = &mut stream_for(seed, "case");
        let mut case = Self {
            seed,
            parameters: Vec::new(),
            context: Vec::new(),
            rules: Vec::new(),
            pool: None,
            objectives: Vec::new(),
            scale: one_of(&[0.02, 1.0, 700.0], stream),
            has_limits: false,
            max_cost: None,
            max_risk: None,
            noise: 0.0,
            declared_noise: one_of(&[Noise::None, Noise::None, Noise::Learn], stream),
            trials: TRIALS,
            batch_size: 1,
            pending: 0,
            fixes: false,
            further_cost: None,
            settings: Vec::new(),
        };
        case.add_objective(stream);
        case.add_reals(1 + stream.below(3), stream);
        for feature in FEATURES.iter().filter(|feature| features.contains(&feature.name)) {
            (feature.add)(&mut case, &mut stream_for(seed, feature.name));
        }
        case
    }

    pub(super) fn add_objective(&mut self, stream: &mut Stream) {
        let name = format!("f{}", self.objectives.len());
        self.objectives.push(Sought { name, sign: one_of(&[1.0, -1.0], stream), matched: None });
    }

    /// Adds a parameter that has one of `ranges`.
    pub(super) fn add_parameter(&mut self, ranges: &[Range], stream: &mut Stream) -> &mut Variable {
        let index = self.parameters.len();
        self.parameters.push(Variable::new(format!("x{index}"), one_of(ranges, stream)));
        &mut self.parameters[index]
    }

    pub(super) fn add_reals(&mut self, count: usize, stream: &mut Stream) {
        let ranges = [Range::Real(0.0, 1.0), Range::Real(-4.0, 12.0), Range::Real(300.0, 700.0)];
        for _ in 0..count {
            self.add_parameter(&ranges, stream);
        }
    }

    pub(super) fn set(&mut self, setting: impl Fn(StudyBuilder) -> StudyBuilder + 'static) {
        self.settings.push(Box::new(setting));
    }

    pub(super) fn variables(&self) -> impl Iterator<Item = &Variable> {
        self.parameters.iter().chain(&self.context)
    }

    /// The study under test, with no trials yet.
    pub(super) fn study(&self) -> Result<Study, Error> {
        let objectives = self.objectives.iter().map(|sought| self.objective(sought));
        let mut builder = Study::with_objectives(self.space()?, objectives);
        builder = builder.seed(self.seed).noise(self.declared_noise);
        if let Some(rows) = &self.pool {
            builder = builder.pool(rows.clone());
        }
        if let Some(max_cost) = self.max_cost {
            builder = builder.constraint(COST, ..=self.scale * max_cost);
        }
        self.settings.iter().fold(builder, |builder, setting| setting(builder)).build()
    }

    fn space(&self) -> Result<Space, Error> {
        let mut space = Space::builder();
        for parameter in &self.parameters {
            space = space.parameter(&parameter.name, parameter.range.clone());
            if parameter.periodic {
                space = space.periodic();
            }
            if parameter.per_batch {
                space = space.per_batch();
            }
            if let Some(condition) = &parameter.when {
                space = space.when(condition.to_string());
            }
        }
        self.rules.iter().fold(space, |space, rule| space.rule(rule.to_string())).build()
    }

    fn objective(&self, sought: &Sought) -> Objective {
        let top = sought.sign * self.scale;
        let goal = if sought.sign > 0.0 { Goal::Minimize } else { Goal::Maximize };
        let objective = match sought.matched {
            Some(height) => Objective::matching(&sought.name, top * height),
            None => Objective::new(&sought.name, goal),
        };
        if self.has_limits { objective.limits(top.min(0.0)..=top.max(0.0)) } else { objective }
    }

    /// Random values of the active parameters, but for those in `held`. They may break the rules.
    pub(super) fn draw(&self, held: &Params, stream: &mut Stream) -> Params {
        let mut point = Params::new();
        // A condition names only earlier parameters, so one pass settles them all.
        for parameter in &self.parameters {
            if parameter.is_active(&point) {
                let value = held.get(&parameter.name).cloned();
                point =
                    point.with(&parameter.name, value.unwrap_or_else(|| parameter.draw(stream)));
            }
        }
        point
    }

    /// The point that every rule is drawn to allow, so that the rules never contradict each other.
    pub(super) fn anchor(&self) -> Params {
        self.draw(&Params::new(), &mut stream_for(self.seed, "anchor"))
    }

    /// Some of the points that a trial may have, if it must have the settings of `held`.
    pub(super) fn allowed(&self, held: &Params, stream: &mut Stream) -> Vec<Params> {
        let mut points = self.pool.clone().unwrap_or_else(|| {
            (0..CANDIDATES).map(|_| self.draw(held, stream)).chain([self.anchor()]).collect()
        });
        let held_parameters = only(held, &self.parameters);
        points.retain(|point| has(point, &held_parameters));
        points.retain(|point| self.rules.iter().all(|rule| rule.holds(point)));
        for variable in &self.context {
            for point in &mut points {
                let value = held.get(&variable.name).cloned();
                let value = value.unwrap_or_else(|| variable.draw(stream));
                *point = point.clone().with(&variable.name, value);
            }
        }
        points
    }
}
