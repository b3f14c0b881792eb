//! Shrinks a random case that fails, by leaving out its axioms, facts, rules and queries.

use std::{
    cell::Cell,
    panic::{self, AssertUnwindSafe},
};

use libtest_mimic::Trial;
use proptest::{
    bool::weighted,
    collection::vec,
    test_runner::{Config, TestError, TestRunner},
};

pub fn trials() -> Vec<Trial> {
    trials![a_failure_keeps_only_the_parts_that_it_needs]
}

/// Says which parts of a case stay.
#[derive(Default)]
pub struct Parts {
    /// For each part in the order of asking. With none, all stay.
    kept: Vec<bool>,
    asked: Cell<usize>,
}

impl Parts {
    fn keeps_next(&self) -> bool {
        *self.kept.get(self.asked.replace(self.asked.get() + 1)).unwrap_or(&true)
    }

    pub fn thin<T>(&self, parts: &mut Vec<T>) {
        parts.retain(|_| self.keeps_next());
    }

    pub fn of_lines(&self, text: &str) -> String {
        text.split_inclusive('\n').filter(|_| self.keeps_next()).collect()
    }
}

/// Runs a check, which first thins its case. If that panics, so does this, with the message of the smallest
/// case that does.
pub fn shrinking<T>(check: impl Fn(&Parts) -> T) -> T {
    let whole = Parts::default();
    let first = match panic::catch_unwind(AssertUnwindSafe(|| check(&whole))) {
        Ok(result) => return result,
        Err(first) => first,
    };
    let config =
        Config { cases: 1, failure_persistence: None, max_shrink_iters: 2000, ..Config::default() };
    let thinned = TestRunner::new(config).run(&vec(weighted(1.0), whole.asked.get()), |kept| {
        check(&Parts { kept, asked: Cell::new(0) });
        Ok(())
    });
    match thinned {
        Err(TestError::Fail(message, _)) => panic!("the smallest case that fails: {message}"),
        _ => panic::resume_unwind(first),
    }
}

fn a_failure_keeps_only_the_parts_that_it_needs() {
    let check = |parts: &Parts| {
        let mut numbers = Vec::from_iter(0..30);
        parts.thin(&mut numbers);
        if numbers.contains(&7) && numbers.contains(&19) {
            panic::resume_unwind(Box::new(format!("{numbers:?}")));
        }
    };
    let failure = panic::catch_unwind(|| shrinking(check)).unwrap_err();
    assert_eq!(failure.downcast_ref::<String>().unwrap(), "the smallest case that fails: [7, 19]");
}
