//! For each page's table of alarms.

use super::alarm::Alarm;
use super::board::Board;

/// Takes every row through a board: raised, acknowledged, made worse, acknowledged, cleared and
/// raised again. A row is an alarm and, if it can get worse, what it then becomes.
pub fn walk(rows: impl IntoIterator<Item = (Alarm, Option<Alarm>)>) {
    for (alarm, worse) in rows {
        let mut board = Board::default();
        for stage in [Some(&alarm), worse.as_ref()].into_iter().flatten() {
            assert!(!stage.text.is_empty() && !stage.kind.is_empty(), "{stage:?}");
            assert!(sounds(&mut board, stage), "{stage:?} is silent after {alarm:?}");
            let seen = board.find(std::slice::from_ref(&stage.id));
            board.acknowledge(&seen, |_| Ok(())).unwrap();
            assert!(!sounds(&mut board, stage), "{stage:?} cannot be acknowledged");
        }
        assert!(board.update(0, Vec::new()).is_empty());
        assert!(sounds(&mut board, &alarm), "{alarm:?} is silent when it comes back");
    }
}

fn sounds(board: &mut Board, alarm: &Alarm) -> bool {
    !board.update(0, vec![alarm.clone()])[0].acknowledged
}
