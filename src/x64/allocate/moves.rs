//! Orders moves that should all happen at once.

use regalloc2::Allocation;

#[derive(Clone, Copy)]
pub struct Move<T> {
    pub from: Allocation,
    pub to: Allocation,
    /// Whatever else the caller needs to know to make the move.
    pub detail: T,
}

/// Empties `moves`, whose destinations are distinct, into `emit`. A cycle goes round through a `spare`
/// place, which is asked for only when every place that is still to be read is also to be written.
pub fn sequence_moves<T: Copy>(
    moves: &mut Vec<Move<T>>,
    mut spare: impl FnMut(T) -> Allocation,
    mut emit: impl FnMut(Move<T>),
) {
    moves.retain(|step| step.from != step.to);
    while let Some(&first) = moves.first() {
        match moves.iter().position(|step| moves.iter().all(|other| other.from != step.to)) {
            Some(ready) => emit(moves.remove(ready)),
            None => {
                moves[0].from = spare(first.detail);
                emit(Move { to: moves[0].from, ..first });
            }
        }
    }
}
