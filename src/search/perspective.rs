//! Placeholder.
use super::{context::Context, tree::Root};
pub(super) fn strengthen(
    _: &mut crate::qp::Miqp,
    root: Root,
    _: Context,
) -> Result<Root, crate::watch::Stop> {
    Ok(root)
}
