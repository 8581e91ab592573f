//! The tables that tuning tools export, each known by its header and read by its tool's rules.

use super::headings::Alias;
use super::{Sheet, folded};

/// How an export tells its settings from its other results.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Settings {
    /// Their names start with one of these, and no other column is a setting.
    Prefixed(&'static [&'static str]),
    /// They stand after all results.
    Last,
    /// They have no mark. They stand before the results, and each of the two is in alphabetical order.
    First,
}

/// One tool's export. Names are in lower case with `_` for a space, and one that ends in `*` stands for all that start so.
pub(crate) struct Tool {
    pub(crate) name: &'static str,
    /// The export has all the columns of one of these sets.
    signs: &'static [&'static [&'static str]],
    pub(crate) settings: Settings,
    /// The columns in which the tool keeps its own books, parted by commas.
    records: &'static str,
    /// What the names of results start with.
    results: &'static [&'static str],
    /// The column that says whether a trial finished.
    pub(super) status: Option<&'static str>,
    /// The column that says how much work a trial was given, if a scheduler may stop some early.
    pub(super) effort: Option<&'static str>,
    /// Whether the settings are just those that were searched, so that an empty one is Python's
    /// `None`. Otherwise they are whatever a program logged.
    pub(crate) is_search: bool,
}

const TOOLS: [Tool; 8] = [
    // `Study.trials_dataframe()`, also with `multi_index`, and the dashboard's download.
    Tool {
        name: "Optuna",
        signs: &[
            &["params_*", "value"],
            &["params_*", "values_*"],
            &["params_*", "number"],
            &["params_*", "state"],
            &["params_*", "user_attrs_*"],
            &["param_*", "number", "state"],
        ],
        settings: Settings::Prefixed(&["params_", "param_"]),
        records: "number,trial_id,_trial_id,datetime_*,duration,state,system_attrs*,distributions*",
        results: &["value", "user_attrs", "userattribute", "intermediate_values", "objective_"],
        status: Some("state"),
        effort: None,
        is_search: true,
    },
    // `cv_results_` of a grid, random or halving search.
    Tool {
        name: "scikit-learn",
        signs: &[
            &["param_*", "mean_test_*"],
            &["param_*", "rank_test_*"],
            &["param_*", "split0_*"],
        ],
        settings: Settings::Prefixed(&["param_"]),
        records: "params,iter,n_resources",
        results: &["mean_", "std_", "rank_", "split"],
        status: None,
        effort: Some("n_resources"),
        is_search: true,
    },
    // `ResultGrid.get_dataframe()`, and the `dataframe()` and `results_df` of an analysis.
    Tool {
        name: "Ray Tune",
        signs: &[&["config/*"], &["config.*", "trial_id"], &["config.*", "training_iteration"]],
        settings: Settings::Prefixed(&["config/", "config."]),
        records: "trial_id,experiment_id,experiment_tag,date,timestamp,done,pid,hostname,node_ip,\
            logdir,training_iteration,time_this_iter_s,time_total_s,time_since_restore,warmup_time,\
            iterations_since_restore,timesteps_since_restore,timesteps_total,episodes_total,\
            checkpoint_dir_name,should_checkpoint",
        results: &[],
        status: Some("done"),
        effort: Some("training_iteration"),
        is_search: false,
    },
    // `get_trials_data_frame()`, `exp_to_df()`, `Experiment.to_df()` and `Client.summarize()`.
    Tool {
        name: "Ax",
        signs: &[
            &["trial_index", "arm_name"],
            &["trial_status", "generation_*"],
            &["trial_index", "trial_status"],
        ],
        settings: Settings::Last,
        records: "trial_index,arm_name,trial_status,generation_method,generation_node,\
            generator_model,reason,fail_reason,status_reason,is_feasible,time_created,time_completed",
        results: &[],
        status: Some("trial_status"),
        effort: None,
        is_search: true,
    },
    // `search_runs()`.
    Tool {
        name: "MLflow",
        signs: &[&["params.*", "metrics.*"], &["params.*", "run_id"]],
        settings: Settings::Prefixed(&["params."]),
        records: "run_id,experiment_id,status,artifact_uri,start_time,end_time,tags.*",
        results: &["metrics."],
        status: Some("status"),
        effort: None,
        is_search: false,
    },
    // The web page's download.
    Tool {
        name: "MLflow",
        signs: &[&["run_id", "source_type"], &["run_id", "source_name"]],
        settings: Settings::First,
        records: "start_time,duration,run_id,name,source_type,source_name,user,status",
        results: &[],
        status: Some("status"),
        effort: None,
        is_search: false,
    },
    // The download of the table of runs. Any log may have three of its columns, `Sweep` apart.
    Tool {
        name: "Weights & Biases",
        signs: &[
            &["name", "created", "runtime", "state"],
            &["name", "created", "runtime", "user"],
            &["name", "created", "runtime", "tags"],
            &["name", "runtime", "state", "user"],
            &["name", "runtime", "state", "tags"],
            &["name", "created", "state", "user", "tags"],
            &["name", "sweep", "state"],
            &["name", "sweep", "created"],
            &["name", "sweep", "runtime"],
        ],
        settings: Settings::First,
        records: "name,id,state,notes,user,tags,created,updated,end_time,runtime,sweep,group,\
            job_type,hostname,description,commit,github,gpu_count,gpu_type,agent,_*",
        results: &["gradients/", "parameters/", "system/", "system."],
        status: Some("state"),
        effort: None,
        is_search: false,
    },
    // The configurations and summaries of runs, as its Python client gives them.
    Tool {
        name: "Weights & Biases",
        signs: &[&["_wandb*"], &["_runtime", "_step"], &["_runtime", "_timestamp"]],
        settings: Settings::First,
        records: "name,id,run_name,run_id,state,_*",
        results: &["gradients/", "parameters/", "system/", "system."],
        status: Some("state"),
        effort: None,
        is_search: false,
    },
];

/// What a tool says of one of its columns.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mark {
    Setting,
    Result,
    Record,
    None,
}

/// A sheet's tool, and its mark for each column.
pub(crate) struct Export {
    pub(crate) tool: &'static Tool,
    pub(crate) marks: Vec<Mark>,
}

fn fits(pattern: &str, name: &str) -> bool {
    pattern.strip_suffix('*').map_or(name == pattern, |start| name.starts_with(start))
}

impl Tool {
    fn mark(&self, name: &str) -> Mark {
        let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
        match self.settings {
            Settings::Prefixed(prefixes) if starts(prefixes) => Mark::Setting,
            _ if self.records.split(',').any(|pattern| fits(pattern, name)) => Mark::Record,
            _ if starts(self.results) => Mark::Result,
            _ => Mark::None,
        }
    }
}

impl Sheet {
    /// Finds the tool that wrote the sheet, if one did. It returns the names that the user gave
    /// that tool, such as `lr` for `params_lr`.
    pub(super) fn recognize_export(&mut self) -> Vec<Alias> {
        let names: Vec<String> =
            self.header.iter().map(|name| folded(name).replace(' ', "_")).collect();
        let has = |pattern: &&str| names.iter().any(|name| fits(pattern, name));
        let is_signed = |tool: &&Tool| tool.signs.iter().any(|set| set.iter().all(has));
        let Some(tool) = TOOLS.iter().find(is_signed) else { return Vec::new() };
        self.export = Some(Export { tool, marks: names.iter().map(|it| tool.mark(it)).collect() });
        let find = |wanted: Option<&str>| names.iter().position(|name| Some(&**name) == wanted);
        self.tool_status = find(tool.status);
        self.tool_effort = find(tool.effort);
        let Settings::Prefixed(prefixes) = tool.settings else { return Vec::new() };
        let alias = |(column, name): (usize, &String)| {
            let prefixes = prefixes.iter().chain(&["metrics.", "user_attrs_", "values_"]);
            let prefix = prefixes.into_iter().find(|prefix| name.starts_with(**prefix))?;
            Some((self.header[column].get(prefix.len()..)?.to_owned(), column))
        };
        names.iter().enumerate().filter_map(alias).collect()
    }
}
