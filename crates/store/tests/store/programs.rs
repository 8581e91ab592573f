//! What the end of a program says of its trial.

use slopewise::run::Cause::{Elsewhere, Executor, Signal};
use slopewise_store::loss_of_program;

#[test]
fn a_programs_status_and_slurms_words_give_the_cause() {
    let cancelled = "slurmstepd-n7: error: *** STEP 4.0 ON n7 CANCELLED AT 10:00 DUE TO";
    let refused = "srun: error: Unable to create step for job 2:";
    let cases = [
        (0, "srun: error: Node failure on n7".into(), Some(Elsewhere)),
        (0, "srun: error: Unable to create step for job 2".into(), None),
        (1, String::new(), None),
        (1, "srun: error: Unable to confirm allocation for job 2".into(), Some(Elsewhere)),
        (1, format!("{refused} Memory specification can not be satisfied"), Some(Executor)),
        (1, format!("{refused} Job/step already completing or completed"), Some(Elsewhere)),
        (15, String::new(), None),
        (-11, String::new(), None),
        (1, "mesh: Node failure on face 3".into(), None),
        (-9, String::new(), Some(Signal)),
        (152, String::new(), Some(Signal)),
        (143, format!("{cancelled} TIME LIMIT ***"), Some(Signal)),
        (143, format!("{cancelled} PREEMPTION ***"), Some(Elsewhere)),
        (1, "step 3\nsrun: error: Node failure on n7\n".into(), Some(Elsewhere)),
    ];
    for (status, errors, cause) in cases {
        assert_eq!(
            loss_of_program(status, &errors).map(|loss| loss.cause),
            cause,
            "{status} {errors}"
        );
    }
}
