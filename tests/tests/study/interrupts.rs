//! Computations that are stopped from outside.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use slopewise::kernels::{Functional, Hyperparameter, Kernel};
use slopewise::optimizers::interrupt::Interrupt;

use super::custom::Waves;
use super::*;

/// Counts its evaluations, and raises an interrupt at one of them.
#[derive(Clone, Debug)]
struct Tripwire {
    kernel: Arc<dyn Kernel>,
    evaluations: Arc<AtomicUsize>,
    trips_at: usize,
    interrupt: Interrupt,
}

impl Kernel for Tripwire {
    fn name(&self) -> String {
        self.kernel.name()
    }

    fn dimension(&self) -> usize {
        self.kernel.dimension()
    }

    fn order(&self) -> usize {
        self.kernel.order()
    }

    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        if self.evaluations.fetch_add(1, SeqCst) == self.trips_at {
            self.interrupt.raise();
        }
        self.kernel.evaluate(a, b)
    }

    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        self.kernel.hyperparameters()
    }

    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, kernels::Error> {
        Ok(Arc::new(Self { kernel: self.kernel.with_hyperparameters(values)?, ..self.clone() }))
    }

    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        self.kernel.hyperparameter_gradient(a, b, gradient);
    }
}

/// A study that is past its first design.
fn wired(method: Method, trips_at: usize) -> (Study, Tripwire) {
    let wire = Tripwire {
        kernel: Arc::new(Waves(-1.0)),
        evaluations: Arc::default(),
        trips_at,
        interrupt: Interrupt::default(),
    };
    let mut study = Study::minimize(plane()).method(method).kernel(wire.clone()).build().unwrap();
    let mut stream = Stream::new(1);
    for _ in 0..10 {
        let x = [stream.uniform(), stream.uniform()];
        study.add(at(&x), wavy(&x).0).unwrap();
    }
    (study, wire)
}

#[test]
fn an_interrupted_ask_stops_and_leaves_no_trace() {
    for method in [Method::Auto, Method::Kg] {
        let (mut undisturbed, wire) = wired(method, usize::MAX);
        let expected = undisturbed.ask_batch(2).unwrap();
        let all = wire.evaluations.load(SeqCst);
        // From the first fit to the middle of the search.
        for trips_at in [100, 1_000, all / 10, all / 2] {
            let (mut study, wire) = wired(method, trips_at);
            let interrupt = wire.interrupt.clone();
            let pool = rayon::ThreadPoolBuilder::new().num_threads(2);
            let pool = pool.start_handler(move |_| interrupt.watch()).build().unwrap();
            let ended = catch_unwind(AssertUnwindSafe(|| pool.install(|| study.ask_batch(2))));
            assert!(ended.unwrap_err().is::<Interrupt>());
            let further = wire.evaluations.load(SeqCst) - trips_at;
            assert!(further < all / 4, "{further} of {all} evaluations came after {trips_at}");
            // This thread watches no flag, and has all the fits that the study has remembered.
            assert_eq!(study.ask_batch(2).unwrap(), expected);
        }
    }
}
