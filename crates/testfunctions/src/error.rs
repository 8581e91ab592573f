/// An argument that a test function cannot take.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) String);

pub(crate) fn check_point(x: &[f64], dimension: usize) -> Result<(), Error> {
    if x.len() == dimension && x.iter().all(|x| x.is_finite()) {
        Ok(())
    } else {
        Err(Error(format!("a point needs {dimension} finite coordinates, but is {x:?}")))
    }
}

pub(crate) fn check_dimension(dimension: usize, least: usize) -> Result<(), Error> {
    if dimension < least {
        return Err(Error(format!("the dimension must be at least {least}, but is {dimension}")));
    }
    Ok(())
}
